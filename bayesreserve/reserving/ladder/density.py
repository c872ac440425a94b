"""The credibility ladder's log density and its gradient. `equations.py` is the same, on arrays.

The coordinates are the scalar parameters, each step's growth of paid, any growth of incurred, and
then the innovations of the origin years' shocks and of the calendar years'. A name such as
`d_growth` is the log density's derivative in `growth`.
"""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, compiled_inline, unpack
from bayesreserve.distributions.mixing import add_multiple, dot
from bayesreserve.distributions.special import logistic

# Positions in the packed data.
STEPS, LINK_SCALE, SIZES, CONSTANTS, PARAMETERS, CENTRE, PRECISION = range(7)
# Rows of the steps, in the order of `steps.Steps`, and then each step's least growth.
START, END, SPAN, MATURITY, RECENCY, ORIGIN_YEAR, CALENDAR_YEAR = range(7)
PAID, PEERS, CASE_RESERVE, INCREMENT, INCURRED_INCREMENT = range(7, 12)
AREA, SHOCK_SHARE, EARNING, LEAST_GROWTH = range(12, 16)
# Rows of the links' scale, in the order of `steps.LinkScale`.
LINK_YEARS, LINK_REPEATS, LINK_EARNING = range(3)
# Columns of the sizes.
ORIGIN_YEAR_COUNT, STEP_COUNT, HAS_INCURRED, IS_FIRST_DESIGN = range(4)
# Columns of the constants, in the order of `ladder.Ladder.target`.
POWER, FREEDOM, FOLDED_MEAN, FIRST_SKEW, CASE_SKEW, CASE_SHOCK, ADDITIVE_SHOCK = range(7)
ORIGIN_SHARE, ORIGIN_MEMORY, CALENDAR_MEMORY, LEAST_NOISE, UNEVENNESS = range(7, 12)

# The scalar parameters: those of every triangle, those that the first design lacks, and those that
# need incurred amounts. The packed PARAMETERS say which of them each coordinate is.
PAID_PARAMETERS = ("trend", "peer_weight", "noise", "noise_slope", "shock")
TREND, PEER_WEIGHT, NOISE, NOISE_SLOPE, SHOCK = range(5)
SHAPE_PARAMETERS = ("skew", "claim_size", "extra_power")
SKEW, CLAIM_SIZE, EXTRA_POWER = range(5, 8)
CASE_PARAMETERS = (
    "payout",
    "payout_slope",
    "saving",
    "pass_through",
    "case_noise",
    "case_noise_slope",
)
PAYOUT, PAYOUT_SLOPE, SAVING, PASS_THROUGH, CASE_NOISE, CASE_NOISE_SLOPE = range(8, 14)
ALL_PARAMETERS = PAID_PARAMETERS + SHAPE_PARAMETERS + CASE_PARAMETERS

LIMITS = {
    "noise_slope": 1.0,
    "skew": 1.2,
    "extra_power": 0.35,
    "payout_slope": 1.0,
    "saving": 0.5,
    "case_noise_slope": 1.0,
}
"""A parameter with a limit is that times the tanh of its coordinate, or paths could explode."""
_LIMITS = tuple(LIMITS.get(name, 0.0) for name in ALL_PARAMETERS)
SMALL_GROWTH = 0.003
"""A year's growth is learned on a log scale above this, and may be negative through it."""
LEAST_BASE = 1e-6
MOST_SHOCK = 0.3
CLAIM_SHAPE = 3
LOG_USUAL_FLOW = -3.0
"""The yearly payment, as the log of a share of the unit, whose noise no extra power changes."""


@compiled_inline
def _skewed_t(
    error: float, scale: float, skew: float, folded_mean: float, freedom: float
) -> tuple[float, float, float, float]:
    """Return the log density, and its slopes in the centre, the scale and the log skew.

    It leaves out a term that depends only on the skew and the freedom.
    """
    from_mode = error / scale + folded_mean * (skew - 1 / skew)
    squeeze = 1 / skew if from_mode > 0 else skew
    z = from_mode * squeeze
    pull = (freedom + 1) / (freedom + z * z) * z
    d_centre = pull * squeeze / scale
    value = -(freedom + 1) / 2 * math.log1p(z * z / freedom) - math.log(scale)
    d_scale = (d_centre * error - 1) / scale
    d_log_skew = pull * (abs(z) - squeeze * folded_mean * (skew + 1 / skew))
    return value, d_centre, d_scale, d_log_skew


@compiled_inline
def _chances(claims: float) -> tuple[float, float, float]:
    """Return the chances of no claim and of any, and the slope of the first's log in log claims.

    They are written out for a CLAIM_SHAPE of 3.
    """
    third = claims / 3
    none = 1 / (1 + third) ** 3
    return none, third * (3 + third * (3 + third)) * none, -claims / (1 + third)


@compiled
def _log_links(x: Array, scale: Array) -> tuple[Array, Array]:
    """Return the running sum of the log links, and each one's slope in its coordinate."""
    count = scale.shape[1]
    sums = np.zeros(count + 1)
    slopes = np.empty(count)
    for j in range(count):
        up = SMALL_GROWTH * scale[LINK_YEARS, j] * math.exp(x[j])
        down = SMALL_GROWTH * scale[LINK_YEARS, j] / math.exp(x[j])
        repeats = scale[LINK_REPEATS, j]
        sums[j + 1] = sums[j] + scale[LINK_EARNING, j] + repeats * math.log((1 + up) / (1 + down))
        slopes[j] = repeats * (up / (1 + up) + down / (1 + down))
    return sums, slopes


@compiled_inline
def _add_link_slopes(d_sums: Array, slopes: Array, gradient: Array) -> None:
    """Carry derivatives in the running sums back to the links' coordinates."""
    later = 0.0
    for j in range(slopes.size - 1, -1, -1):
        later += d_sums[j + 1]
        gradient[j] += later * slopes[j]


@compiled
def _autoregressive(innovations: Array, persistence: float) -> Array:
    """Return the path of variance one that these standard innovations drive."""
    path = innovations.copy()
    for i in range(1, path.size):
        path[i] = persistence * path[i - 1] + math.sqrt(1 - persistence**2) * innovations[i]
    return path


@compiled_inline
def _add_innovation_slopes(d_path: Array, persistence: float, gradient: Array) -> None:
    """Carry derivatives in an autoregressive path back to its innovations."""
    later = 0.0
    for i in range(d_path.size - 1, -1, -1):
        later = d_path[i] + persistence * later
        gradient[i] += later * (math.sqrt(1 - persistence**2) if i else 1.0)


@compiled
def log_density(x: Array, data: Array, gradient: Array) -> float:
    """Return the log posterior but for a constant, and fill in its gradient."""
    link_scale = unpack(data, LINK_SCALE)
    sizes = unpack(data, SIZES)[0]
    constants = unpack(data, CONSTANTS)[0]
    parameters = unpack(data, PARAMETERS)[0]
    centre = unpack(data, CENTRE)[0]

    # Where each run of coordinates begins. Without incurred, its links are paid's, and unused.
    first_link = parameters.size
    first_origin = centre.size
    first_incurred_link = first_origin - link_scale.shape[1]
    first_year = first_origin + int(sizes[ORIGIN_YEAR_COUNT])

    scalars = np.zeros(len(_LIMITS))
    scalars[SKEW] = math.log(constants[FIRST_SKEW])
    for i in range(first_link):
        k = int(parameters[i])
        scalars[k] = _LIMITS[k] * math.tanh(x[i]) if _LIMITS[k] else x[i]
    links, link_slopes = _log_links(x[first_link:], link_scale)
    incurred_links, incurred_link_slopes = _log_links(x[first_incurred_link:], link_scale)
    by_origin = _autoregressive(x[first_origin:first_year], constants[ORIGIN_MEMORY])
    by_year = _autoregressive(x[first_year:], constants[CALENDAR_MEMORY])

    d_scalars = np.zeros(scalars.size)
    d_links = np.zeros(links.size)
    d_incurred_links = np.zeros(links.size)
    d_by_origin = np.zeros(by_origin.size)
    d_by_year = np.zeros(by_year.size)
    value = _log_likelihood(
        unpack(data, STEPS),
        sizes,
        constants,
        (scalars, links, incurred_links, by_origin, by_year),
        (d_scalars, d_links, d_incurred_links, d_by_origin, d_by_year),
    )

    gradient.fill(0.0)
    for i in range(first_link):
        k = int(parameters[i])
        slope = _LIMITS[k] - scalars[k] ** 2 / _LIMITS[k] if _LIMITS[k] else 1.0
        gradient[i] = d_scalars[k] * slope
    _add_link_slopes(d_links, link_slopes, gradient[first_link:])
    _add_link_slopes(d_incurred_links, incurred_link_slopes, gradient[first_incurred_link:])
    _add_innovation_slopes(d_by_origin, constants[ORIGIN_MEMORY], gradient[first_origin:])
    _add_innovation_slopes(d_by_year, constants[CALENDAR_MEMORY], gradient[first_year:])
    return value + _add_priors(x, centre, unpack(data, PRECISION), gradient)


@compiled_inline
def _log_likelihood(
    steps: Array,
    sizes: Array,
    constants: Array,
    values: tuple[Array, Array, Array, Array, Array],
    slopes: tuple[Array, Array, Array, Array, Array],
) -> float:
    """Return the log likelihood of the steps, and add its slope in each of the values."""
    scalars, links, incurred_links, by_origin, by_year = values
    d_scalars, d_links, d_incurred_links, d_by_origin, d_by_year = slopes
    has_incurred = sizes[HAS_INCURRED] > 0
    is_first_design = sizes[IS_FIRST_DESIGN] > 0
    power = constants[POWER] + scalars[EXTRA_POWER]
    freedom = constants[FREEDOM]
    folded_mean = constants[FOLDED_MEAN]
    origin_share = constants[ORIGIN_SHARE]

    shock_sd = MOST_SHOCK * logistic(scalars[SHOCK])
    usual_own_odds = math.exp(-scalars[PEER_WEIGHT])
    skew = math.exp(scalars[SKEW])
    claim_size = math.exp(scalars[CLAIM_SIZE])

    value = 0.0
    payments = 0
    for i in range(int(sizes[STEP_COUNT])):
        start = int(steps[START, i])
        end = int(steps[END, i])
        maturity = steps[MATURITY, i]
        origin = int(steps[ORIGIN_YEAR, i])
        year = int(steps[CALENDAR_YEAR, i])
        least = steps[LEAST_GROWTH, i]

        # The expected payment: growth on a blend with the peers, and run-off of case reserves.
        own = abs(steps[PAID, i])
        own_odds = usual_own_odds
        if not is_first_design:
            own_odds *= constants[UNEVENNESS] * (own + steps[PEERS, i] + LEAST_BASE)
        weight = 1 / (1 + own_odds)
        gap = steps[PEERS, i] - own
        base = own + weight * gap + LEAST_BASE
        shocks = shock_sd * (origin_share * by_origin[origin] + by_year[year])
        log_level = steps[SHOCK_SHARE, i] * (scalars[TREND] * steps[RECENCY, i] + shocks)
        level = math.exp(log_level)
        link = math.exp(links[end] - links[start])
        growth = (link - 1) * level
        added = constants[ADDITIVE_SHOCK] * least
        rate = growth + added * log_level
        case = max(steps[CASE_RESERVE, i], 0.0)
        run_off = 0.0
        run_off_slope = 0.0  # in the log of the hazard
        if case > 0:
            hazard = steps[SPAN, i] * math.exp(scalars[PAYOUT] + scalars[PAYOUT_SLOPE] * maturity)
            still_open = case * math.exp(-hazard)
            run_off = case - still_open
            run_off_slope = still_open * hazard

        # The chance that nothing is paid, and the payment's mean and noise if something is.
        movement = math.sqrt(growth * growth + least * least)
        activity = movement * base + run_off
        zero = 0.0
        chance = 1.0
        log_zero_slope = 0.0
        if not is_first_design:
            zero, chance, log_zero_slope = _chances(activity / claim_size)
        paid_centre = (rate * base + run_off) / chance
        positive_growth = (growth + movement + least) / 2
        flow = positive_growth * base + run_off
        area = steps[AREA, i]
        log_flow = math.log(flow / chance / area)
        log_spread = power * log_flow - scalars[EXTRA_POWER] * LOG_USUAL_FLOW
        least_noise = constants[LEAST_NOISE] * math.sqrt(steps[SPAN, i])

        is_paid = is_first_design or steps[INCREMENT, i] != 0
        paid_error = 0.0
        d_paid_centre = 0.0
        d_log_spread = 0.0
        d_base = 0.0
        d_log_chance = 0.0
        d_log_zero = 0.0
        if is_paid:
            noise = math.sqrt(area) * math.exp(
                log_spread + scalars[NOISE] + scalars[NOISE_SLOPE] * maturity
            )
            paid_error = steps[INCREMENT, i] - paid_centre
            term, d_paid_centre, d_scale, d_log_skew = _skewed_t(
                paid_error, noise + least_noise * base, skew, folded_mean, freedom
            )
            value += term + math.log(chance)
            payments += 1
            d_log_chance = 1.0
            d_log_spread = d_scale * noise
            d_base = d_scale * least_noise
            d_scalars[SKEW] += d_log_skew
            d_scalars[NOISE] += d_log_spread
            d_scalars[NOISE_SLOPE] += d_log_spread * maturity
        else:
            value += math.log(zero)
            d_log_zero = 1.0

        d_log_level = 0.0
        d_run_off = 0.0
        d_shocks = 0.0
        if has_incurred and not is_paid and steps[INCURRED_INCREMENT, i] == 0:
            value += math.log(zero)
            d_log_zero += 1.0
        elif has_incurred:
            # The change in incurred: new losses, less savings, and part of the paid surprise.
            if not is_paid:
                value += math.log(chance)
                d_log_chance += 1.0
            incurred_link = math.exp(incurred_links[end] - incurred_links[start])
            case_noise = math.sqrt(area) * math.exp(
                log_spread + scalars[CASE_NOISE] + scalars[CASE_NOISE_SLOPE] * maturity
            )
            emerging = (incurred_link - 1) * level
            saving = scalars[SAVING] - constants[CASE_SHOCK] * shocks
            chance_of_either = chance * (1 + zero)
            change = emerging * base + steps[EARNING, i] * case - saving * run_off
            case_centre = change / chance_of_either
            term, d_case_centre, d_scale, _ = _skewed_t(
                steps[INCURRED_INCREMENT, i] - case_centre - scalars[PASS_THROUGH] * paid_error,
                case_noise + least_noise * base,
                constants[CASE_SKEW],
                folded_mean,
                freedom,
            )
            value += term
            if is_paid:
                d_paid_centre -= d_case_centre * scalars[PASS_THROUGH]
            d_change = d_case_centre / chance_of_either
            d_log_chance -= d_case_centre * case_centre
            d_log_zero -= d_case_centre * case_centre * zero / (1 + zero)
            d_log_spread += d_scale * case_noise
            d_base += d_change * emerging + d_scale * least_noise
            d_log_level = d_change * emerging * base
            d_run_off = -d_change * saving
            d_shocks = d_change * constants[CASE_SHOCK] * run_off
            d_incurred_links[end] += d_change * base * level * incurred_link
            d_incurred_links[start] -= d_change * base * level * incurred_link
            d_scalars[SAVING] -= d_change * run_off
            d_scalars[PASS_THROUGH] += d_case_centre * paid_error
            d_scalars[CASE_NOISE] += d_scale * case_noise
            d_scalars[CASE_NOISE_SLOPE] += d_scale * case_noise * maturity

        # The chain rule, back through the chance of a zero, the mean payment and its noise.
        d_log_chance -= d_log_spread * power + d_paid_centre * paid_centre
        d_log_claims = (d_log_zero - d_log_chance * zero / chance) * log_zero_slope
        d_activity = d_log_claims / activity
        d_flow = d_log_spread * power / flow
        d_mean = d_paid_centre / chance
        d_movement = (d_activity + d_flow / 2) * base
        d_growth = (d_mean + d_flow / 2) * base + d_movement * growth / movement
        d_base += d_mean * rate + d_flow * positive_growth + d_activity * movement
        d_log_level += d_growth * growth + d_mean * base * added
        d_log_hazard = (d_run_off + d_mean + d_flow + d_activity) * run_off_slope
        d_shocks += d_log_level * steps[SHOCK_SHARE, i]
        d_scalars[EXTRA_POWER] += d_log_spread * (log_flow - LOG_USUAL_FLOW)
        d_scalars[CLAIM_SIZE] -= d_log_claims
        d_scalars[PAYOUT] += d_log_hazard
        d_scalars[PAYOUT_SLOPE] += d_log_hazard * maturity
        d_scalars[PEER_WEIGHT] += d_base * gap * weight * (1 - weight)
        d_scalars[TREND] += d_log_level * steps[SHOCK_SHARE, i] * steps[RECENCY, i]
        d_scalars[SHOCK] += d_shocks * shocks * (1 - shock_sd / MOST_SHOCK)
        d_by_origin[origin] += d_shocks * shock_sd * origin_share
        d_by_year[year] += d_shocks * shock_sd
        d_links[end] += d_growth * level * link
        d_links[start] -= d_growth * level * link

    d_scalars[SKEW] -= payments * math.tanh(scalars[SKEW])
    return value - payments * math.log(math.cosh(scalars[SKEW]))


@compiled
def _add_priors(x: Array, centre: Array, precision: Array, gradient: Array) -> float:
    """Return the log prior, and add its slopes: a joint normal, and then standard innovations."""
    innovations = x[centre.size :]
    value = -dot(innovations, innovations) / 2
    apart = np.empty(centre.size)
    for i in range(centre.size):
        apart[i] = x[i] - centre[i]
    for i in range(centre.size):
        pull = dot(precision[i], apart)
        value -= pull * apart[i] / 2
        gradient[i] -= pull
    add_multiple(gradient[centre.size :], -1.0, innovations)
    return value
