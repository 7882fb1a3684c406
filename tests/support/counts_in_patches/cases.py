"""Systems whose fluctuations and times to extinction are known, and a master equation that is written out by hand."""

from collections import defaultdict
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import pandas as pd

from mesa_ecology import LocalEvent, MetapopulationSystem, Move

PONDS = pd.DataFrame({"x": [0, 1, 3, 3, 6], "y": [0, 2, 1, 4, 2], "area": [1, 2, 0.5, 3, 1.5]})


def stated(states, *events, **settings):
    """Return a system with these events, and class variables such as `start`."""
    settings["states"] = tuple(states.split())
    namespace = {"__annotations__": dict.fromkeys(settings, ClassVar), "events": lambda self: events, **settings}
    return type("Stated", (MetapopulationSystem,), namespace | {"__module__": __name__})()


def logistic(birth=1.5):
    return stated(
        "vole",
        LocalEvent("breed", "vole", ("vole", "vole"), rate=lambda here: birth * (1 - here.density["vole"])),
        LocalEvent("die", "vole", (), rate=1),
    )


def linear(birth, death, immigration=0.0, *more):
    return stated(
        "vole",
        LocalEvent("breed", "vole", ("vole", "vole"), rate=birth),
        LocalEvent("die", "vole", (), rate=death),
        LocalEvent("arrive", (), "vole", rate=immigration),
        *more,
    )


def epidemic(recovered="susceptible", **settings):
    return stated(
        "susceptible infected" + " recovered" * (recovered == "recovered"),
        LocalEvent("catch", "susceptible", "infected", rate=lambda here: 2 * here.density["infected"]),
        LocalEvent("recover", "infected", recovered, rate=1),
        start={"susceptible": 0.9, "infected": 0.1},
        **settings,
    )


class Cycles(MetapopulationSystem):
    states: ClassVar = ("prey", "predator")
    start: ClassVar = {"prey": 0.4, "predator": 0.5}
    crowding: float = 0.5
    migration: float = 0.5

    def events(self):
        def mortality(here):
            return self.crowding * here.density["prey"] + 0.5 * here.density["predator"]

        yield LocalEvent("breed", "prey", ("prey", "prey"), rate=1)
        yield LocalEvent("perish", "prey", (), rate=mortality)
        yield LocalEvent("be eaten", "prey", "predator", rate=lambda here: here.density["predator"])
        yield LocalEvent("starve", "predator", (), rate=0.4)
        yield Move("roam", "prey", rate=self.migration)


class Ponds(MetapopulationSystem):
    states: ClassVar = ("empty", "occupied")
    start: ClassVar = {"occupied": 1.0}
    one_per_patch: ClassVar = True

    def link(self, distance, source, target):
        return source.area * np.exp(-0.5 * distance)

    def events(self):
        yield LocalEvent("colonise", "empty", "occupied", rate=lambda here: 0.5 * here.linked["occupied"])
        yield LocalEvent("dry out", "occupied", "empty", rate=lambda here: 0.4 / here.area)


def random_case(seed, most=3):
    """Return a system in which no place holds more than `most`, whose rates read all that they can; and its places."""
    rng = np.random.default_rng(seed)
    count, c = 2 + seed % 2, rng.uniform(0.2, 1.2, 10)

    def room(here):
        return np.maximum(1 - (here["a"] + here["b"]) / most, 0)

    system = stated(
        "a b",
        LocalEvent("breed", "a", ("a", "a"), rate=lambda here: 3 * c[0] * here.layer["soil"] * room(here)),
        LocalEvent("seed", (), "a", rate=lambda here: c[1] * here.overall["a"] * room(here)),
        LocalEvent("catch", "a", "b", rate=lambda here: c[2] * here.linked["b"] + c[3] * here.density["b"]),
        LocalEvent("fight", ("b", "b"), ("a",), rate=c[4]),
        LocalEvent("eat", ("b", "a"), "b", rate=c[5]),
        LocalEvent("die", "a", (), rate=c[6]),
        LocalEvent("fade", "b", (), rate=c[7]),
        Move("roam", "ab"[seed % 3 % 2], rate=lambda here: c[8] + c[9] * here["a"], settles=room),
        environment={"soil": 1.0},
    )
    patches = pd.DataFrame({"area": rng.uniform(0.5, 3, count), "soil": rng.uniform(0.5, 2, count)})
    links = rng.uniform(0.2, 1, (count, count)) * (1 - np.eye(count))
    links[-1, 0] *= count == 2
    return system, {"patches": patches, "links": links, "initial": np.array([[1, 1], [2, 0], [0, 0]][:count])}


class _Seen(SimpleNamespace):
    def __getitem__(self, state):
        return self.counts[state]


def jumps_by_hand(system, counts, patches, links):
    """Yield each change of the counts with its rate, straight from the system's own functions."""
    states, areas = system.states, patches["area"].to_numpy()

    def value(given, place):
        seen = {"counts": counts[place], "density": counts[place] / areas[place], "linked": links[:, place] @ counts}
        seen["overall"] = counts.sum(axis=0) / areas.sum()
        named = {name: dict(zip(states, values, strict=True)) for name, values in seen.items()}
        return given(_Seen(**named, area=areas[place], layer=patches.iloc[place])) if callable(given) else given

    for event in system.events():
        for place in range(len(areas)):
            if isinstance(event, Move):
                state = states.index(event.state)
                for target in np.flatnonzero(links[place]):
                    change = np.zeros(counts.shape, dtype=int)
                    change[place, state], change[target, state] = -1, 1
                    leaving = counts[place, state] * value(event.rate, place) * links[place, target]
                    yield change, leaving * value(event.settles, target)
                continue
            before, after = ([end] if isinstance(end, str) else list(end) for end in (event.before, event.after))
            if all(counts[place, states.index(one)] >= before.count(one) for one in before):
                change = np.zeros(counts.shape, dtype=int)
                change[place] = [after.count(one) - before.count(one) for one in states]
                yield (
                    change,
                    value(event.rate, place) * (counts[place, states.index(before[0])] if before else areas[place]),
                )


def generator_by_hand(system, patches, links, initial):
    """Return every set of counts that can be reached, the start first, and the generator among them."""
    listed, numbers, rates = [initial], {initial.tobytes(): 0}, defaultdict(float)
    for number, counts in enumerate(listed):
        for change, rate in jumps_by_hand(system, counts, patches, links):
            if rate > 0:
                if numbers.setdefault((counts + change).tobytes(), len(listed)) == len(listed):
                    listed.append(counts + change)
                rates[number, numbers[(counts + change).tobytes()]] += rate
    generator = np.zeros((len(listed),) * 2)
    generator[*np.transpose(list(rates))] = list(rates.values())
    return np.array(listed), generator - np.diag(generator.sum(axis=1))
