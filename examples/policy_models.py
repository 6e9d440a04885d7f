"""From failure data to a PM window, and a PM limit that depends on the queue. The data are synthetic."""

import numpy as np

from policies import AgeModel, QueueModel, ToolState, fit_lifetime, review_interval


def main() -> None:
    # Today a part is replaced every 720 hours, so a life longer than that is seen only as "still working".
    lives = 1000 * np.random.default_rng(1).weibull(2.5, 200)
    fit = fit_lifetime(np.minimum(lives, 720), failed=lives < 720, distribution="weibull")
    print(fit.describe())

    model = AgeModel(**fit.parameters, pm_cost=1000, failure_cost=8000, pm_time=4, repair_time=16)
    print(review_interval(fit, model, current_age=720).describe())

    if window := model.window(ToolState(age=200), tolerance=0.05):
        print(f"\nPM between {window.earliest:.0f} and {window.latest:.0f} hours, best at {window.due:.0f}:")
        for age, extra in window.timing_cost[::2]:
            print(f"  at {age:4.0f} hours it costs {extra:5.0f} more")

    queue = QueueModel(
        arrival_rate=0.5,
        service_time=1,
        pm_time=2,
        repair_time=6,
        holding_cost=1,
        pm_cost=2,
        failure_cost=10,
        discount_rate=0.03,
        shape=3,
        scale=30,
    )
    print("\nA long queue puts off the next PM, and no other:")
    for wip in (0, 3, 10):
        if window := queue.window(ToolState(age=24, wip=wip)):
            print(f"  24 hours after the last, with {wip} jobs, it is due at {window.due:.0f} hours")
    if window := queue.window():
        print(f"  later ones are due every {window.due:.0f} hours")


if __name__ == "__main__":
    main()
