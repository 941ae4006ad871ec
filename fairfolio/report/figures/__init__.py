"""The figures. Each function takes matplotlib axes and returns them."""
