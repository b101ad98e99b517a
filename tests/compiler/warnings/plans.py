"""Pieces of the plans that these tests are made of. All people and amounts are synthetic."""

CAREER = """
import annuities, benefits, decrements, formulas, life, timelines, valuation
timeline career: yearly { age_now = 58 years; service_now = 30 years; retirement_age = 65 years; first_year = 2026 }
decrements exits: additive
valuation books: present_value { discount_rate = 0% }
output worth = books.member_pv
"""
POINTS = "formula p: points { points_a_year = 30; unit_price = 1 yen; opening = 900 }\n"
STAFF = """
members {
  age: years from 15
  pay: yen
  grade: one of staff, manager
  columns age, pay, grade
  "A": 30, 100, staff
  "B": 40, 200, staff
  "C": 50, 400, manager
}
"""
BONUS = "axis term from 1 to 10\ntable bonus by term { 1: 5, 5, 5 }\n"
BASE = """
input interest = 2%
credit_rate = 5%
pay = 100 yen
output worth = pay * credit_rate * (1 + interest)
"""
VARIANT = 'plan "Variant" extends "base.plan"\n'


def lump_sum(amount):
    return f"{CAREER}benefit b: lump_sum {{ on = [retirement]; amount = {amount} }}\n"
