import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = ("layercast", "sources", "streamer", "scheduler", "receivers", "testbed")


def test_the_name_of_a_class_stands_once():
    texts = [file.read_text(encoding="utf-8") for name in PACKAGES for file in (ROOT / name).rglob("*.py")]
    names = Counter(re.findall(r"^class ([A-Z]\w*)", "\n".join(texts), re.MULTILINE))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
