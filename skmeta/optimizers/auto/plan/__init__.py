"""The steps of the default optimizer's plan. Each returns a stage, or None if it does not apply.

Budgets are in evaluations per variable. Unless a source is named, the constants were set on
CEC2006, CEC2011, CEC2013, CEC2014 and CEC2017.
"""
