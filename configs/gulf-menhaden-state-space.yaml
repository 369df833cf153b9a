# Gulf menhaden as a state-space model, offline. This is not the published run.
format: 1
name: Gulf menhaden (state-space)
description: >-
  The printed catch at age and catch per effort of Vaughan, Shertzer and Smith (2007), in a
  state-space model. It shows the method and is not their assessment. There is no survey at age, so
  two of the observation errors are assumed, and catch per effort is a poor index for a schooling
  fish.

years: {first: 1964, last: 2004}
# Age 0 is 0.2% of the catch and has none after 1980. Ages 5 and 6 are absent in many years.
ages: {first: 1, last: 4}
units: {numbers: millions, weight: g, biomass: kt, eggs: trillions}

# Weight and fecundity are ages 1-4 of ../data/gulf-menhaden/size_at_age.csv.
biology:
  natural_mortality: [1.53, 1.27, 1.10, 1.10]
  maturity: [0, 1, 1, 1]
  female_fraction: 0.5
  weight: [66.5, 122.9, 173.3, 212.9]
  fecundity: [7855.2, 22145.8, 38335.5, 52803.0]

recruitment: {curve: mean}  # its level and sigma are estimated
survival: {}                # makes the model state-space, with one estimated sd for ages 2-4

fleets:
  reduction:
    ages: {first: 1, last: 4, plus: true}
    landings:
      file: ../data/gulf-menhaden/catch_at_age.csv
      measure: numbers_at_age
      # With no survey at age, error in the catch cannot be told from changes in recruitment and
      # survival: if the sd of ages 1-2 is estimated, it runs to zero. The 0.2 is a guess.
      # Five early catches at age 4+ are printed as 0.0, and are left out like blanks.
      errors: {sd: [{ages: 1-2, fixed: 0.2}, age 3, age 4]}
    fishing_mortality:
      # Log F at these ages follows correlated random walks. The two oldest share one, as is usual.
      at_age: {ages: [age 1, age 2, ages 3-4], correlation: ar1}

indices:
  catch_per_effort:
    file: ../data/gulf-menhaden/catch_per_effort.csv
    measure: fishable_biomass
    # If this sd is estimated it also runs to zero, and the stock follows the index exactly. It is
    # held at the value that the example gulf-menhaden uses.
    errors: {sd: 0.2}

mean_f: {ages: [2, 3]}

# The fixed values are assumptions, so see how much rests on them.
sensitivities:
  precise_catch:
    fleets.reduction.landings.errors.sd: [{ages: 1-2, fixed: 0.1}, age 3, age 4]
  imprecise_index: {indices.catch_per_effort.errors.sd: 0.4}
  low_m: {biology.natural_mortality: [0.97, 0.81, 0.70, 0.70]}

retrospective: {peels: 4}
residuals: {}
