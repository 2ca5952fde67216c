"""What is asked: the instance, its prices and rules, stock, cost terms and the plain evaluator."""
