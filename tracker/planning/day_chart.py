"""A day's plan as a picture."""

from datetime import datetime
from pathlib import Path

import numpy as np

from tracker.planning.day import DayPlan
from tracker.presentation.figure import (
    AMBER,
    BLUE,
    GREY,
    NIGHT,
    caption,
    shade,
    sheet,
    time_axis,
    travel,
    when,
)
from tracker.presentation.wording import long_date, place


def draw_day(path: Path, plan: DayPlan) -> None:
    config, summary, zone = plan.config, plan.summary(), plan.config.site.zone()
    title = f"Plan for {long_date(datetime.fromtimestamp(plan.start_s, zone))}"
    subtitle = (
        f"{config.mount.type} mount at {place(config.site)}, in steps of "
        f"{config.tracking.step_deg:g}°, under a clear sky ({plan.light.model})"
    )
    count = len(config.axes) + 1
    with sheet(path, title, subtitle, (11, 1.4 + 2.5 * count)) as figure:
        panels = list(figure.subplots(count, sharex=True))
        steps_s = np.append(plan.changes_s, plan.end_s)
        steps, minutes = plan.columns(steps_s), plan.minutes
        for axes, (name, axis) in zip(panels, config.axes.items(), strict=False):
            setpoints_deg = steps[f"{name}_setpoint_deg"]
            axes.step(when(steps_s), setpoints_deg, where="post", color=BLUE, label="setpoint")
            travel(axes, axis.min_deg, axis.max_deg)
            moves, travel_deg = summary["move_count"][name], summary["travel_deg"][name]
            what = f"{moves} move{'s' * (moves != 1)}, {travel_deg:.0f}° of travel"
            shade(axes, plan.minutes_s, minutes["sun_altitude_deg"] <= 0, NIGHT, label="sun down")
            caption(axes, f"{name.capitalize()}: {what}", "degrees")
        axes, times = panels[-1], when(plan.minutes_s)
        on_panel = f"on the panel, {summary['poa_kwh_m2']:.2f} kWh/m²"
        on_ground = f"on flat ground, {summary['ghi_kwh_m2']:.2f} kWh/m²"
        poa_w_m2, ghi_w_m2 = minutes["expected_poa_w_m2"], minutes["expected_ghi_w_m2"]
        axes.fill_between(times, poa_w_m2, color=AMBER, alpha=0.18, linewidth=0)
        axes.plot(times, poa_w_m2, color=AMBER, label=on_panel)
        axes.plot(times, ghi_w_m2, color=GREY, linewidth=1.1, label=on_ground)
        axes.set_ylim(0, 1.06 * max(poa_w_m2.max(), ghi_w_m2.max(), 100))
        shade(axes, plan.minutes_s, minutes["sun_altitude_deg"] <= 0, NIGHT)
        caption(axes, "Expected irradiance", "W/m²")
        time_axis(axes, plan.start_s, plan.end_s, zone)
