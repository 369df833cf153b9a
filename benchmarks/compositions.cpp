// The peer of compositions.py: one fleet and some surveys, with random numbers at every age,
// selectivity by age and logistic-normal ages. It is written from the equations in the manual.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(natural_mortality);  // Each matrix by year has a column for each age.
  DATA_MATRIX(mature_weight);
  DATA_MATRIX(catch_weight);
  DATA_SCALAR(spawning_time);
  DATA_VECTOR(timing);         // of each series; the catch is the first, and has none
  DATA_MATRIX(log_total);      // years by series
  DATA_MATRIX(total_sd);       // 0 where there is no total
  DATA_MATRIX(sample_size);    // 0 where there are no ages
  DATA_MATRIX(proportions);    // the series one below another
  DATA_MATRIX(fixed_selectivity);  // series by ages; below 0 where it is estimated

  PARAMETER(log_mean_recruits);
  PARAMETER_VECTOR(log_sd);  // of recruits, and of survival
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_f);
  PARAMETER_VECTOR(log_first);
  PARAMETER_VECTOR(logit_selectivity);
  PARAMETER_VECTOR(log_theta);
  PARAMETER_MATRIX(log_n);  // from the second year

  int years = log_f.size(), ages = log_first.size(), series = timing.size();
  matrix<Type> log_selectivity(series, ages);
  for (int s = 0, next = 0; s < series; s++)
    for (int a = 0; a < ages; a++)
      log_selectivity(s, a) = fixed_selectivity(s, a) < 0
                                  ? -log(1 + exp(-logit_selectivity(next++)))
                                  : log(fixed_selectivity(s, a));

  Type total = 0;
  vector<Type> sd = exp(log_sd), log_spawning(years), log_recruits(years);
  vector<Type> left(ages), logs(ages), z(ages), log_fish(ages);
  for (int y = 0; y < years; y++) {
    for (int a = 0; a < ages; a++) logs(a) = y ? log_n(y - 1, a) : log_first(a);
    for (int a = 0; y && a < ages; a++) {
      Type expected = a ? left(a - 1) : log_mean_recruits, own = sd(a > 0);
      if (a == ages - 1) expected = log(exp(left(a - 1)) + exp(left(a)));
      total -= dnorm(logs(a), expected - own * own / 2, own, true);
    }
    Type spawning = 0;
    for (int a = 0; a < ages; a++) {
      z(a) = exp(log_f(y) + log_selectivity(0, a)) + natural_mortality(y, a);
      left(a) = logs(a) - z(a);
      spawning += exp(logs(a) - spawning_time * z(a)) * mature_weight(y, a);
    }
    log_spawning(y) = log(spawning);
    log_recruits(y) = logs(0);

    for (int s = 0; s < series; s++) {
      Type sum = 0;
      int oldest = 0, row = s * years + y;
      for (int a = 0; a < ages; a++) {
        log_fish(a) = logs(a) + log_selectivity(s, a) +
                      (s ? -timing(s) * z(a) : log((1 - exp(-z(a))) / z(a)));
        sum += s ? exp(log_fish(a)) : exp(log_fish(a)) * catch_weight(y, a);
        if (proportions(row, a) > 0) oldest = a;
      }
      Type own = total_sd(y, s), level = s ? log_q(s - 1) : log_f(y);
      if (own > 0) total -= dnorm(log_total(y, s), level + log(sum) - own * own / 2, own, true);
      if (sample_size(y, s) == 0) continue;
      own = exp(log_theta(s)) / sqrt(sample_size(y, s));
      for (int a = 0; a <= oldest; a++) {
        if (proportions(row, a) == 0) continue;
        total += log(proportions(row, a));
        Type ratio = log(proportions(row, a) / proportions(row, oldest));
        if (a < oldest) total -= dnorm(ratio, log_fish(a) - log_fish(oldest), own, true);
      }
    }
  }
  ADREPORT(log_spawning);
  ADREPORT(log_f);
  ADREPORT(log_recruits);
  return total;
}
