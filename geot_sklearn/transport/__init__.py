"""Exact optimal transport solvers. Nothing in this package is public.

These words are used throughout:

- A *ground* gives the cost of moving a unit of mass from each *source* to each *target*.
  An *arc* is one such pair, and a *plan* lists the arcs that carry mass.
- The side with more mass is the *supply*, and the other is the *demand*. Supply that is left
  over goes to a *dummy* target at its *disposal* cost. Demand that is not met comes from a
  dummy source at the *shortage* cost.
- *Potentials* are the variables of the dual problem. The *gap* between a plan's cost and
  their objective proves how close to optimal the plan is.
"""
