# A simulated stock: lengths, ages read with error, and a fleet of discards.
# No real fish were counted. data/README.md gives the true values, and data/truth.csv the true stock.
format: 1
name: Simulated stock with lengths
description: These data are simulated, to show growth being estimated inside the model.

years: {first: 1995, last: 2024}
ages: {first: 1, last: 10}
units: {numbers: thousands, weight: kg, biomass: t}

biology:
  natural_mortality: 0.25
  maturity: [0, 0.1, 0.5, 0.9, 1, 1, 1, 1, 1, 1]
  weight: [0.24, 0.65, 1.18, 1.75, 2.3, 2.8, 3.23, 3.6, 3.91, 4.16]

# Lengths are in cm. The starts are deliberately off.
length_at_age:
  both sexes:
    asymptotic_length: {start: 90}
    growth_rate: {start: 0.2}
    age_at_zero: {start: 0}
    cv: {start: 0.15}

recruitment: {steepness: 0.8, sigma: 0.5}
initial: {form: on_curve}

fleets:
  trawl:
    landings: {file: ../data/simulated-lengths/landings.csv, cv: 0.05}
    selectivity: length_logistic
    length_composition: {file: ../data/simulated-lengths/trawl_lengths.csv, sample_size: 400}
    age_composition:
      file: ../data/simulated-lengths/trawl_ages.csv
      sample_size: 150
      ageing_error: &readings
        sd: [0.28, 0.36, 0.44, 0.52, 0.6, 0.68, 0.76, 0.84, 0.92, 1.0]
  shrimp:
    dead_discards: {file: ../data/simulated-lengths/discards.csv, measure: numbers, cv: 0.1}
    selectivity: length_falling_logistic
    length_composition:
      file: ../data/simulated-lengths/discard_lengths.csv
      sample_size: 300
      pooled_years: [{year: 2013, years: {first: 2012, last: 2014}}]

indices:
  survey:
    file: ../data/simulated-lengths/survey.csv
    cv: 0.15
    timing: 0.5
    selectivity: length_logistic
    length_composition: {file: ../data/simulated-lengths/survey_lengths.csv, sample_size: 400}
    age_composition:
      file: ../data/simulated-lengths/survey_ages.csv
      sample_size: 150
      ageing_error: *readings

reference_points: {f_target: f_40_percent, f_limit: f_msy, spawning_target: spawning_msy}

residuals: {}
sensitivities:
  lengths alone:
    fleets.trawl.age_composition: null
    indices.survey.age_composition: null
  ageing error ignored:
    fleets.trawl.age_composition.ageing_error: null
    indices.survey.age_composition.ageing_error: null
