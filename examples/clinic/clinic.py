"""A walk-in clinic in SimPy: patients see a nurse, then a doctor. How many of each should it have?"""

import simpy

OPEN_MINUTES = 480
WAGES = {"nurses": 30, "doctors": 90}  # for an hour
COST_OF_WAITING = 0.4  # for a patient's minute


def simulate(alternative, rng, scenario=None):
    """One day's wages, its mean wait in minutes, and the two as one cost. All randomness comes from `rng`."""
    clock = simpy.Environment()
    nurses, doctors = (simpy.Resource(clock, alternative[staff]) for staff in WAGES)
    waits = []  # two for each patient

    def visit(resource, minutes):
        asked = clock.now
        with resource.request() as turn:
            yield turn
            waits.append(clock.now - asked)
            yield clock.timeout(minutes)

    def patient():
        consultation = scenario["consultation"].sample(rng) if scenario else rng.gamma(3, 4)
        yield from visit(nurses, rng.exponential(7))
        yield from visit(doctors, consultation)

    def arrivals():
        while clock.now < OPEN_MINUTES:
            clock.process(patient())
            yield clock.timeout(rng.exponential(5))

    clock.process(arrivals())
    clock.run()
    wages = sum(WAGES[staff] * alternative[staff] for staff in WAGES) * OPEN_MINUTES / 60
    return {"wages": wages, "wait": 2 * sum(waits) / len(waits), "cost": wages + COST_OF_WAITING * sum(waits)}
