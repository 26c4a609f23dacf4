"""This record says which of a portfolio's figures are beyond the records."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PortfolioMarks:
    """Each field has the name of a figure of PortfolioClosure."""

    annual_days: bool = False
    days_99: bool = False
    indirect_ael: bool = False
    indirect_var_99: bool = False
    indirect_ael_by_section: bool = False
    total_ael: bool = False
    total_var_99: bool = False
    passenger_days: bool = False
    passenger_days_99: bool = False
