"""How a plan fares day by day, when demand is random and blood expires."""
