"""The limits on assumptions, contributions and the yearly tests."""

from law.pieces import (
    ANNUITY,
    CAP,
    CAREER,
    CASH,
    FUNDING,
    LIFE,
    OLD,
    SHORT,
    SMOOTHED,
    going_concern,
    paying,
    pension,
    run_as,
)

OF_FUNDING = [
    ("assumed_interest", FUNDING, ["1%"], ["0.99%"]),
    ("amortisation_interest", paying("level", "period = 5 years; interest = @"), ["1%"], ["0.99%"]),
    (
        "mortality_multiplier",
        CAREER
        + LIFE.replace("@", "1").replace(
            ": life {", ": life_with_spouse { spouse_share = 50%; spouse_mortality = other;"
        )
        + "mortality other: from_rates { rates = q; multiplier = @ }\n"
        + pension(),
        ["0.68"],
        ["0.679"],
    ),
    (
        "mortality_multiplier",
        CAREER + LIFE.replace("@", "if sex == male then @ else 1") + pension(),
        ["0.68", "1"],
        ["0.679", "1.001"],
    ),
    (
        "mortality_multiplier",
        CAREER + LIFE.replace("@", "if sex == male then 1 else @") + pension(),
        ["0.65"],
        ["0.649", "1.001"],
    ),
    ("mortality_multiplier", CAREER + LIFE + pension(on="disability"), ["1", "3"], ["0.999"]),
    ("simplified_size", run_as("simplified = true; members_expected = @"), ["499"], ["500"]),
    ("simplified_assumptions", run_as("simplified = true") + FUNDING, ["4%"], ["4.01%"]),
    (
        "simplified_assumptions",
        run_as("simplified = true")
        + FUNDING.replace("@", "2%").replace("additive", "additive { withdrawal = @ }"),
        ["0%"],
        ["1%"],
    ),
    (
        "simplified_assumptions",
        run_as("simplified = true") + FUNDING.replace("@", "2%; pay = 1 yen per year * @ ^ t"),
        ["1"],
        ["1.01"],
    ),
    (
        "simplified_assumptions",
        run_as("simplified = true") + FUNDING.replace("@", "2%; count = @"),
        ["499"],
        ["500"],
    ),
    (
        "simplified_benefits",
        run_as("simplified = true") + CAREER + CASH.replace("withdrawal", "@"),
        ["death"],
        ["disability"],
    ),
    (
        "simplified_benefits",
        run_as("simplified = true") + CAREER + ANNUITY.replace("term", "increase = @; term") + pension(),
        ["0%"],
        ["1%"],
    ),
    ("contribution_frequency", run_as("contributions_a_year = @"), ["1"], ["0.5"]),
    ("member_share", run_as("member_share = @"), ["50%"], ["50.1%"]),
    ("review_interval", run_as("reviewed_every = @"), ["5 years"], ["61 months"]),
    (
        "valuation_date",
        run_as("effective_on = 2026-04-01; valued_on = @"),
        ["2025-04-01", "2026-04-01"],
        ["2025-03-31", "2026-04-02"],
    ),
    (
        "valuation_date",
        run_as("effective_on = 2026-04-01; special_event = true; valued_on = @"),
        ["2024-10-01"],
        ["2024-09-30"],
    ),
    (
        "amortisation_period",
        paying("level", "period = @"),
        ["3 years", "20 years"],
        ["35 months", "241 months"],
    ),
    (
        "amortisation_period",
        paying("level", "purpose = interest_cut; period = @"),
        ["30 years"],
        ["361 months"],
    ),
    ("amortisation_period", paying("stated", "contribution = @ per month"), ["5 yen"], ["4.99 yen"]),
    (
        "amortisation_period",
        paying("level", "counted_from = valuation_date; delay = 1 year; period = @"),
        ["4 years"],
        ["47 months"],
    ),
    ("amortisation_start", paying("level", "period = 5 years; delay = @"), ["18 months"], ["19 months"]),
    (
        "amortisation_start",
        run_as("special_event = false") + paying("level", "period = 5 years; delay = @"),
        ["12 months"],
        ["13 months"],
    ),
    ("equal_payments", paying("level", "period = 5 years; growth = @"), ["0%"], ["1%", "-1%"]),
    (
        "value_of_payments",
        paying("level", "period = 5 years; round_to = @; rounding = down"),
        ["9.9 yen"],
        ["9.8 yen"],
    ),
    (
        "whole_liability",
        FUNDING.replace("@", "2%; assets = -100 yen") + paying("level", "period = 5 years; liability = @"),
        ["100 yen"],
        ["99 yen"],
    ),
    (
        "proportional_share",
        paying("proportional", "normal_contribution = 300 yen per year; share = 50%; longest_period = @"),
        ["3 years"],
        ["2 years"],
    ),
    ("step_up_rises", paying("step_up", "period = 10 years; rises = 1; rise = @"), ["0%"], ["-1%"]),
    (
        "shortfall_period",
        run_as("reviewed_every = @")
        + paying("expected_shortfall", "shortfall = 1 yen; next_review = 4 years"),
        ["4 years"],
        ["47 months"],
    ),
    ("exceptional_period", paying("level", "purpose = exceptional; period = @"), ["5 years"], ["61 months"]),
    (
        "buffer_size",
        paying("level", "purpose = risk_buffer; period = 5 years; liability = @"),
        ["100 yen"],
        ["101 yen"],
    ),
    *[
        (
            "flexible_band",
            paying("flexible", f"{purpose}period = {months} months; shortest_period = @"),
            [f"{least} years"],
            [f"{12 * least - 1} months"],
        )
        for purpose, months, least in [
            *[
                ("", months, least)
                for months, least in [(59, 3), (60, 4), (83, 4), (84, 5), (107, 5), (108, 6), (131, 6)]
            ],
            *[
                ("", months, least)
                for months, least in [(132, 7), (155, 7), (156, 8), (167, 8), (168, 9), (179, 9), (180, 10)]
            ],
            ("purpose = risk_buffer; ", 60, 5),
        ]
    ],
    (
        "proportional_share",
        paying("proportional", "normal_contribution = 1 yen per year; share = @"),
        ["15%", "50%"],
        ["14.9%", "50.1%"],
    ),
    ("step_up_rises", paying("step_up", "period = 10 years; rise = 10%; rises = @"), ["5"], ["6"]),
    (
        "step_up_rises",
        paying("step_up", "period = 10 years; rises = 3; rise = if year == 4 then @ else 10%"),
        ["10%"],
        ["10.1%"],
    ),
    (
        "step_up_value",
        paying("step_up", "period = 7 years; rise = 10%; rises = 2; round_to = 1 yen; rounding = @"),
        ["up"],
        ["down"],
    ),
    (
        "step_up_value",
        paying(
            "step_up",
            "purpose = risk_buffer; period = 7 years; rise = 10%; rises = 2; round_to = 1 yen; rounding = @",
        ),
        ["down"],
        ["up"],
    ),
    (
        "pooling",
        paying("pooled", f"{OLD}; old_period = 5 years; period = @"),
        ["10 years", "3 years"],
        ["121 months", "35 months"],
    ),
    (
        "pooling",
        paying("pooled", f"{OLD}; liability = 3_000 yen; old_period = 5 years; period = @"),
        ["20 years"],
        ["241 months"],
    ),
    # 480 yen over 29 months is below 10 a month and 240 over 36 months; over 28 it is above.
    (
        "pooling",
        paying("pooled", f"{OLD}; liability = 480 yen; old_period = 2 years; period = @"),
        ["29 months"],
        ["28 months"],
    ),
    (
        "older_balance",
        paying("kept_apart", f"{OLD}; old_period = 5 years; period = 5 years; old_repaid_over = @"),
        ["20 years"],
        ["241 months"],
    ),
    (
        "smaller_total",
        paying("pooled", f"{OLD}; liability = 300 yen; old_period = 5 years; period = @"),
        ["5 years", "3 years"],
        ["61 months", "35 months"],
    ),
    (
        "smaller_total",
        paying("pooled", f"{OLD}; liability = 100 yen; old_period = 2 years; period = @"),
        ["2 years"],
        ["23 months"],
    ),
    (
        "shortfall_period",
        paying("expected_shortfall", "shortfall = 1 yen; next_review = 4 years; period = @"),
        ["4 years"],
        ["49 months"],
    ),
    (
        "buffer_period",
        paying("level", "purpose = risk_buffer; period = @"),
        ["5 years", "20 years"],
        ["59 months", "241 months"],
    ),
    (
        "buffer_after_past_service",
        paying("level", "period = 10 years") + paying("level", "purpose = risk_buffer; period = @", "buffer"),
        ["121 months"],
        ["10 years"],
    ),
    (
        "buffer_target",
        FUNDING.replace("@", "2%; assets = 30 yen")
        + paying("level", "purpose = risk_buffer; period = 5 years; liability = @"),
        ["70 yen"],
        ["71 yen"],
    ),
    *[
        (
            "smoothing",
            f"assets fund: smoothed {{ market_value = 1 yen; gain = 0; latest_year = 2025; {settings} }}",
            [most],
            [more],
        )
        for settings, most, more in [
            ("corridor = 1%; period = @", "5 years", "6 years"),
            ("corridor = @", "15%", "15.1%"),
        ]
    ],
    ("allowable_deficit", going_concern("assets = 0; share_of_contributions = @"), ["15%"], ["15.1%"]),
    (
        "allowable_deficit",
        going_concern("assets = 0; valued_at = lower; share_of_reserve = @"),
        ["15%"],
        ["15.1%"],
    ),
    (
        "allowable_deficit",
        going_concern("assets = 0; valued_at = smoothed; share_of_reserve = @"),
        ["10%"],
        ["10.1%"],
    ),
    (
        "allowable_deficit",
        SMOOTHED + going_concern("assets = fund.value; share_of_reserve = @"),
        ["10%"],
        ["10.1%"],
    ),
    ("market_value", SMOOTHED + SHORT.replace("850 yen", "fund.@"), ["market_value"], ["value"]),
    (
        "minimum_funding",
        SHORT.replace("850 yen", "900 yen; funded_years = 2") + run_as("extra_contribution = @"),
        ["0 yen", "100 yen"],
        ["101 yen"],
    ),
    ("cap_basis", CAP.replace("floor_rate = 1%", "floor_rate = @") + "assets = 0 }", ["1%"], ["0.99%"]),
    (
        "cap_lives",
        CAP.replace("funding_cap_with_lives", "@") + "assets = 0 }\n" + LIFE.partition("\n")[2],
        ["funding_cap_with_lives"],
        ["funding_cap"],
    ),
    ("going_concern", going_concern("share_of_reserve = 10%; assets = @"), ["900 yen"], ["899 yen"]),
    (
        "minimum_funding",
        SHORT + run_as("extra_contribution = @"),
        ["11.67 yen", "150 yen"],
        ["11.66 yen", "151 yen"],
    ),
    *[
        (
            "minimum_mortality",
            CAREER + f"protected_benefits least: accrued {{ interest = 1%; lifelong = true; {setting} = @ }}",
            [right],
            wrong,
        )
        for setting, right, wrong in [
            ("male_multiplier", "0.84", ["0.83", "0.85"]),
            ("female_multiplier", "0.825", ["0.84"]),
        ]
    ],
    ("cap_basis", CAP + "assets = 0; multiple = @ }", ["1.5"], ["1.49", "1.51"]),
    ("cap_basis", CAP + "assets = 0; active_multiplier = @ }", ["0"], ["0.1"]),
    ("cap_basis", CAP + "assets = 0; delay = @ }", ["1 year"], ["13 months"]),
    ("cap_mortality", CAP + "assets = 0; male_multiplier = @ }", ["0.68"], ["0.69"]),
    ("cap_mortality", CAP + "assets = 0; female_multiplier = @ }", ["0.65"], ["0.64"]),
    ("within_cap", CAP + "assets = @ }", ["150 yen"], ["151 yen"]),
]
