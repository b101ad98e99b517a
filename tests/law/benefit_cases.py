"""The limits on who gets a benefit, how it is paid, and its formula."""

from law.pieces import (
    ANNUITY,
    CAREER,
    CASH,
    INSTEAD,
    LIFE,
    MONTHLY,
    TO_ALL,
    account,
    pension,
    run_as,
)

OF_BENEFITS = [
    ("required_benefits", CAREER + ANNUITY + "@", [CASH + pension()], [CASH, pension()]),
    (
        "normal_age",
        CAREER.replace("60 years", "@") + ANNUITY + pension(),
        ["60 years", "70 years"],
        ["719 months", "841 months"],
    ),
    ("normal_age", CAREER + ANNUITY + pension("paid_from = @", "withdrawal"), ["70 years"], ["841 months"]),
    (
        "early_age",
        MONTHLY + ANNUITY + pension("paid_from = if age >= @ then age else 60 years", "withdrawal"),
        ["50 years"],
        ["599 months"],
    ),
    ("early_age", CAREER + ANNUITY + pension("paid_from = @", "withdrawal"), ["60 years"], ["719 months"]),
    (
        "early_age",
        CAREER.replace("additive", "additive { retirement = if age >= 45 years then 1% else 0% }")
        + ANNUITY
        + pension("paid_from = if age >= @ then 0 years else 60 years"),
        ["50 years"],
        ["49 years"],
    ),
    ("pension_service", CAREER + ANNUITY + pension("after = @", "withdrawal"), ["20 years"], ["241 months"]),
    (
        "pension_service",
        CAREER + ANNUITY.replace("1_000 yen", "if service >= @ then 1 yen else 0") + pension(),
        ["20 years"],
        ["241 months"],
    ),
    ("leavers_pension", CAREER + ANNUITY + pension(on="@"), ["[withdrawal, retirement]"], ["retirement"]),
    ("pension_service", CAREER + ANNUITY + pension("after = @"), ["20 years"], ["241 months"]),
    (
        "pension_service",
        CAREER + ANNUITY + pension("share = if service >= @ then 1 else 0"),
        ["20 years"],
        ["241 months"],
    ),
    (
        "lump_sum_service",
        MONTHLY + TO_ALL.replace("amount", "after = @; amount"),
        ["36 months"],
        ["37 months"],
    ),
    (
        "lump_sum_service",
        MONTHLY.replace("additive", "additive { dismissal = 1% }") + CASH.replace("withdrawal", "@"),
        ["[withdrawal, dismissal, retirement]"],
        ["[withdrawal, retirement]", "[withdrawal, dismissal]", "[dismissal, retirement]"],
    ),
    (
        "lump_sum_service",
        MONTHLY + TO_ALL.replace("1 yen", "if service == @ then 0 else 1 yen"),
        ["2 years"],
        ["5 years"],
    ),
    (
        "lump_sum_option",
        CAREER + LIFE.replace("@", "1").replace("= lives", "= lives; term = @") + pension("share = 50%"),
        ["1 year"],
        ["0 years"],
    ),
    ("no_opting_out", run_as("may_opt_out = @"), ["false"], ["true"]),
    ("fund_size", run_as("run_by = fund; members_expected = @"), ["300"], ["299"]),
    ("joining", run_as("waiting_period = @"), ["5 years"], ["61 months"]),
    ("joining", run_as("joining_age = @"), ["30 years"], ["361 months"]),
    ("membership_end", CAREER.replace("60 years", "@"), ["50 years"], ["599 months"]),
    ("annuity_term", ANNUITY.replace("10 years", "@"), ["5 years"], ["59 months"]),
    (
        "annuity_term",
        LIFE.replace("@", "1").replace("= lives", "= lives; longest_term = @"),
        ["5 years"],
        ["4 years"],
    ),
    ("payment_frequency", ANNUITY.replace("term", "payments_a_year = @; term"), ["1"], ["0.5"]),
    ("guarantee_period", ANNUITY.replace("10 years", "@"), ["20 years"], ["241 months"]),
    ("commutation", run_as("commutation_after = @"), ["5 years"], ["59 months"]),
    (
        "lump_sum_cap",
        CAREER + ANNUITY.replace("2%", "@") + pension("share = 50%") + INSTEAD,
        ["1%"],
        ["0.99%"],
    ),
    (
        "lump_sum_cap",
        CAREER + ANNUITY.replace("2%", "1%") + pension("share = 0%") + INSTEAD.replace("1_000 yen", "@"),
        ["1_000 yen"],
        ["1_001 yen"],
    ),
    (
        "lump_sum_cap",
        CAREER
        + ANNUITY.replace("2%", "1%")
        + pension("share = 50%")
        + pension("share = 50%").replace("old_age", "second")
        + INSTEAD.replace("1_000 yen", "@"),
        ["2_000 yen"],
        ["2_001 yen"],
    ),
    (
        "survivor_cap",
        CAREER
        + ANNUITY.replace("2%", "1%")
        + pension()
        + CASH.replace("withdrawal", "death").replace("1 yen", "@"),
        ["1_000 yen"],
        ["1_001 yen"],
    ),
    (
        "formula_kind",
        CAREER + "account own: @ = 1 yen per year; opening = 0 }",
        ["cash_balance { revaluation = 1%; pay_credit"],
        ["defined_contribution { return = 1%; contribution"],
    ),
    ("conversion_rate", ANNUITY.replace("2%", "@"), ["1%"], ["0.99%"]),
    (
        "conversion_rate",
        account("1%")
        + "annuity payout: index_linked { capital = nac.payable; term = 5 years; index = 1%; conversion_rate = @ }",
        ["0%"],
        ["-0.01%"],
    ),
    (
        "conversion_rate",
        account("1%") + "annuity payout: fixed { term = 5 years; conversion_rate = 0%; @ }",
        ["capital = nac.payable; increase = index"],
        ["capital = nac.payable", "capital = 1 yen; increase = index"],
    ),
    (
        "revaluation_floor",
        account("0%").replace("nac: cash_balance", "nac: own")
        + "method account own extends cash_balance { override payable = @ * balance }",
        ["100%"],
        ["99%"],
    ),
    (
        "floor_is_paid",
        account("index", "lower_bound = principal") + TO_ALL.replace("1 yen", "nac.@"),
        ["payable"],
        ["balance"],
    ),
    (
        "average_floor",
        CAREER
        + "formula earned: career_average { pay = 1 yen per year; accrual = 1%; opening = 0; revaluation = @ }",
        ["0%"],
        ["-0.01%"],
    ),
    ("revaluation_floor", account("index floor @"), ["0%"], ["-0.01%"]),
    ("revaluation_floor", account("index", "lower_bound = @"), ["principal"], ["none"]),
    (
        "deferred_floor",
        account("1%")
        + "deferral wait: with_interest { amount = 1 yen; until = 60 years; revaluation = index floor @ }",
        ["0%"],
        ["-0.01%"],
    ),
    *[
        (
            "adjustment_timing",
            "adjustment now: risk_sharing { assets = 1 yen; pv_contributions = 0; pv_benefits = 1 yen; "
            + f"risk_amount = 0; {setting} = @ }}",
            [most],
            [more],
        )
        for setting, most, more in [("delay", "1 year", "13 months"), ("phased_over", "5 years", "61 months")]
    ],
]
