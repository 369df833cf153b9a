// The state-space model of Nielsen and Berg (2014) in TMB: the peer of state_space.py.
//
// It has only the options that the benchmark's stocks and the example use. Missing observations are
// left out, so the states are the only random effects. Both correlations are Markov over ages, and
// are written as each age given the one before: no matrix is factored, and the Hessian is as sparse
// as it can be. Every index counts from 0, and -1 means none.
#include <TMB.hpp>

enum Measure { catch_at_age, survey_at_age, spawning_output, fishable_biomass };

// Minus the log of a standard normal density, given a neighbour with which it is correlated.
template <class Type>
struct Conditional {
  Type rho, half_precision, constant;
  explicit Conditional(Type rho = Type(0))
      : rho(rho),
        half_precision(Type(0.5) / (Type(1) - rho * rho)),
        constant(Type(0.5) * log(Type(2 * M_PI) * (Type(1) - rho * rho))) {}
  Type operator()(Type value, Type neighbour) const {
    Type error = value - rho * neighbour;
    return half_precision * error * error + constant;
  }
};

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(natural_mortality);  // this and the next four are year x age
  DATA_MATRIX(mature_weight);
  DATA_MATRIX(catch_weight);
  DATA_MATRIX(f_before_spawning);
  DATA_MATRIX(m_before_spawning);
  DATA_IVECTOR(f_state);    // by age
  DATA_IVECTOR(f_sd_key);   // by F state
  DATA_IVECTOR(n_sd_key);   // by age
  DATA_VECTOR(mean_f_share);  // by age
  DATA_INTEGER(recruits_walk);
  DATA_IVECTOR(measure);  // by series
  DATA_VECTOR(timing);
  DATA_VECTOR(observed);  // logs, by series, then year, then age; the next seven go with it
  DATA_IVECTOR(series);
  DATA_IVECTOR(year);
  DATA_IVECTOR(age);
  DATA_IVECTOR(sd_key);
  DATA_IVECTOR(q_key);
  DATA_IVECTOR(multiplier_key);
  DATA_IVECTOR(gap);  // the row of `gaps` that lies between this observation and the one before
  DATA_MATRIX(gaps);  // how many times each distance is crossed

  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_sd_f);
  PARAMETER_VECTOR(log_sd_n);
  PARAMETER_VECTOR(log_sd);
  PARAMETER_VECTOR(log_distance);
  PARAMETER_VECTOR(log_multiplier);
  PARAMETER_VECTOR(log_mean_recruits);  // empty for a random walk
  PARAMETER(atanh_rho);
  PARAMETER_MATRIX(log_n);  // year x age
  PARAMETER_MATRIX(log_f);  // year x state

  int years = log_n.rows(), ages = log_n.cols(), oldest = ages - 1;
  matrix<Type> f_by_state = log_f.array().exp(), f(years, ages), z(years, ages);
  matrix<Type> log_catch(years, ages);
  vector<Type> log_spawning(years), log_mean_f(years), log_yield(years);
  for (int y = 0; y < years; y++) {
    Type spawning = 0, mean_f = 0, yield = 0;
    for (int a = 0; a < ages; a++) {
      f(y, a) = f_by_state(y, f_state(a));
      z(y, a) = f(y, a) + natural_mortality(y, a);
      log_catch(y, a) = log_n(y, a) + log_f(y, f_state(a)) + log((1 - exp(-z(y, a))) / z(y, a));
      spawning += mature_weight(y, a) * exp(log_n(y, a) - f_before_spawning(y, a) * f(y, a) -
                                            m_before_spawning(y, a) * natural_mortality(y, a));
      mean_f += mean_f_share(a) * f(y, a);
      yield += catch_weight(y, a) * exp(log_catch(y, a));
    }
    log_spawning(y) = log(spawning);
    log_mean_f(y) = log(mean_f);
    log_yield(y) = log(yield);
  }

  Type total = 0;
  Conditional<Type> alone, next_f(tanh(atanh_rho));
  vector<Type> per_sd_n = exp(-log_sd_n), per_sd_f = exp(-log_sd_f), per_sd = exp(-log_sd);
  for (int y = 1; y < years; y++) {
    for (int a = 0; a < ages; a++) {
      Type mean;
      if (a == 0) {
        mean = recruits_walk ? log_n(y - 1, 0) : log_mean_recruits(0);
      } else {
        mean = log_n(y - 1, a - 1) - z(y - 1, a - 1);
      }
      if (a == oldest) mean = log(exp(mean) + exp(log_n(y - 1, a) - z(y - 1, a)));
      total += alone((log_n(y, a) - mean) * per_sd_n(n_sd_key(a)), 0) + log_sd_n(n_sd_key(a));
    }
    Type before = 0;
    for (int s = 0; s < log_f.cols(); s++) {
      Type step = (log_f(y, s) - log_f(y - 1, s)) * per_sd_f(f_sd_key(s));
      total += (s == 0 ? alone : next_f)(step, before) + log_sd_f(f_sd_key(s));
      before = step;
    }
  }

  std::vector<Conditional<Type> > across;
  for (int g = 0; g < gaps.rows(); g++) {
    Type distance = 0;
    for (int k = 0; k < log_distance.size(); k++) distance += gaps(g, k) * exp(log_distance(k));
    across.push_back(Conditional<Type>(exp(Type(-M_LN2) * distance)));
  }
  Type before = 0;
  for (int i = 0; i < observed.size(); i++) {
    int y = year(i), a = age(i);
    Type predicted = 0;
    switch (measure(series(i))) {
      case catch_at_age:
        predicted = log_catch(y, a);
        break;
      case survey_at_age:
        predicted = log_n(y, a) - timing(series(i)) * z(y, a);
        break;
      case spawning_output:
        predicted = log_spawning(y);
        break;
      case fishable_biomass:
        for (int b = 0; b < ages; b++) {
          predicted += f(y, b) * catch_weight(y, b) * exp(log_n(y, b) - z(y, b) / 2);
        }
        predicted = log(predicted / f.row(y).sum());
    }
    if (q_key(i) >= 0) predicted += log_q(q_key(i));
    if (multiplier_key(i) >= 0) predicted -= log_multiplier(multiplier_key(i));
    Type residual = (observed(i) - predicted) * per_sd(sd_key(i));
    total += (gap(i) < 0 ? alone : across[gap(i)])(residual, before) + log_sd(sd_key(i));
    before = residual;
  }

  vector<Type> log_recruits = log_n.col(0);
  ADREPORT(log_spawning);
  ADREPORT(log_mean_f);
  ADREPORT(log_recruits);
  ADREPORT(log_yield);
  return total;
}
