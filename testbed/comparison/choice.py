"""Which schemes a comparison runs."""

from collections.abc import Iterable

from layercast.errors import InputError, suggest
from layercast.scenario.types import Scenario
from scheduler.answering import LIVE_POLICY_NAMES, Answerer, short_name
from scheduler.solving import POLICY_NAMES
from testbed.comparison.result import BROADCAST, FIXED_SLOT_OWN, OURS, RIVALS, UNICAST
from testbed.scenarios.file import with_value
from testbed.simulation import policies_in

USUAL = list(dict.fromkeys([OURS, *RIVALS, *LIVE_POLICY_NAMES, FIXED_SLOT_OWN]))
NOT_POLICIES = (*RIVALS, BROADCAST, UNICAST, FIXED_SLOT_OWN)


def choose_schemes(
    scenario: Scenario, policies: Iterable[str] = (), named: Iterable[str] | None = None
) -> list[str]:
    """Their names, and a user's policy as its whole FILE.py:FUNCTION, which is loaded to find any fault now.

    Where `named` picks none of the `policies`, they all run: why else would they be given?
    """
    given = [_settled(scenario, spec) for spec in policies]
    own = [*policies_in(scenario), *given]
    if named is None:
        schemes = [*USUAL, *own]
    else:
        schemes = [_meant(scenario, name.strip(), own) for name in list(named) or [""]]
        schemes += given if set(given).isdisjoint(schemes) else []
    schemes = list(dict.fromkeys(schemes))
    names = list(map(short_name, schemes))
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"two policies are called {twice}: rename one of the files")
    Answerer(scheme for scheme in schemes if scheme not in NOT_POLICIES).close()
    return schemes


def left_out_events(scenario: Scenario) -> list[str]:
    if not (changes := [event for event in scenario.events if event.policy]):
        return []
    first = f"to {short_name(changes[0].policy or '')} at {changes[0].at_s:g} s"
    what = (
        f"change of policy, {first}, is" if len(changes) == 1 else f"changes of policy, such as {first}, are"
    )
    return [f"the scenario's {what} left out, as each scheme keeps one policy; use 'layercast run' for that"]


def _meant(scenario: Scenario, name: str, own: list[str]) -> str:
    known = {short_name(spec): spec for spec in (*USUAL, *NOT_POLICIES, *POLICY_NAMES, *own)}
    if ":" in name:
        return known.get(name) or _settled(scenario, name)
    if name.lower() not in known:
        raise InputError(f"there is no scheme '{name}'; {suggest(name.lower(), list(known))}")
    return name.lower()


def _settled(scenario: Scenario, spec: str) -> str:
    return with_value(scenario, "scheduler.policy", spec).scheduler.policy
