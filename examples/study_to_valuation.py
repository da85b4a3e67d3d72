"""From a scheme's records to its valuation report: python examples/study_to_valuation.py

It writes study.xlsx and valuation.xlsx in the current folder. The records are simulated.
"""

import mortxl as mx

START = "2016-01-01"
VALUATION_DATE = "2026-01-01"
DISCOUNT_RATE = 0.05
BENEFITS = {"frequency": 12, "timing": "advance", "escalation": 0.025}

# 1. Read the records of pensioners and their deaths. A DataFrame of your own can stand in place of the sample.
records = mx.sample_records()
study = mx.experience(records, start=START, end=VALUATION_DATE)

# 2. Compare the deaths with a standard table, improved to each year of the study, and recommend a multiplier.
standard = mx.Basis("soa:Pri-2012 Retiree", "soa:MP-2020")
advice = study.recommend(standard)
mx.experience_report(study, standard, "study.xlsx")
print(advice.summary[["ratio", "credibility", "multiplier"]])

# 3. Value the pensioners who are still alive, on the standard table and then as recommended.
living = records.loc[records["Date of death"] == "", ["Member id", "Sex", "Date of birth", "Pension"]]
on_standard = mx.value_portfolio(living, standard, DISCOUNT_RATE, date=VALUATION_DATE, **BENEFITS)
as_recommended = mx.value_portfolio(living, advice.tables, DISCOUNT_RATE, date=VALUATION_DATE, **BENEFITS)
print(f"The liability is {as_recommended.total:,.0f}, against {on_standard.total:,.0f} on the standard table.")

# 4. Write the report for a reviewer. It shows the change from the standard table as the movement in the liability.
mx.valuation_report(as_recommended, "valuation.xlsx", name="Sample scheme", previous=on_standard)
