"""The scores that --metrics can add. Cheap to import, as every run checks the flag."""

from layercast.errors import InputError, suggest

METRICS = {"ssim": "SSIM", "vmaf": "VMAF"}


def parse_metrics(text: str | None) -> tuple[str, ...]:
    """The metrics named in a list such as "ssim,vmaf". PSNR may be named too; it is always there."""
    names = [name.lower() for name in (text or "").replace(",", " ").split()]
    for name in names:
        if name not in (*METRICS, "psnr"):
            raise InputError(f"--metrics: there is no metric '{name}'; {suggest(name, METRICS)}")
    return tuple(name for name in METRICS if name in names)
