import math

import pytest
from scipy.integrate import quad

from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.stoppages import stoppages


def test_the_course_of_a_stoppage_gives_back_the_plan_s_human_hazard(study, publish):
    study["roles"]["checker"] = {"shift_hours": 8, "base_rate": 0.05, "dangerous_share": 0.3, "missed_share": 0.1}
    study["sites"]["north"] |= {"roles": ["signaller", "checker"], "crew": {"parallel": ["signaller", "checker"]}}
    report = publish(study)
    [case] = stoppages(ReportedPlan.of_run(report.run))
    for course, figures in ((case.today, report.plan["today"]), (case.planned, report.plan)):
        mean = quad(lambda x, c=course: c.auxiliary(x * c.auxiliary_hours) * math.exp(-x), 0, 60, epsabs=0)[0]
        assert course.handovers * mean == pytest.approx(figures["sites"]["north"]["human_hazard"], rel=1e-9, abs=0)
    assert case.today.auxiliary(2) == pytest.approx(-math.expm1(-4e-4) * (1 - 0.9 * math.exp(-0.03)), rel=1e-12)


def test_where_the_staff_never_take_over_there_is_none(study, publish):
    study["sites"]["north"]["allowed_downtime_hours"] = "never"
    assert "never take over" in publish(study).page.sections["danger"]
