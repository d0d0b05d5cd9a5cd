//! Dates and times of day, as seconds.
//!
//! A date that starts with its year counts from 1970. Any other date is passed over, so the order of
//! its day and month does not matter, and its time of day is followed round midnight.

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

/// What a cell says of the time.
pub(super) struct Moment {
    seconds: f64,
    /// The clock goes round in this time, s.
    period: Option<f64>,
}

impl Moment {
    /// Reads `[DATE] [H:]MM:SS[.F] [AM|PM] [ZONE]`.
    pub(super) fn parse(cell: &str) -> Option<Self> {
        let before = cell[..cell.find(':')?].trim_end_matches(|c: char| c.is_ascii_digit());
        let rest = &cell[before.len()..];
        let end = rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c));
        let (clock, after) = rest.split_at(end.unwrap_or(rest.len()));
        let (whole, seconds) = clock.rsplit_once(':')?;
        let seconds = seconds.replace(',', ".").parse().ok().filter(|&s: &f64| s < 61.0)?;
        let (hours, minutes) = match whole.split_once(':') {
            Some((hours, minutes)) => (Some(count(hours)?), count(minutes).filter(|&m| m < 60.0)?),
            None => (None, count(whole)?),
        };
        let after = after.trim().to_ascii_lowercase();
        let (hours, zone) = match after.split_at_checked(2) {
            Some(("am", zone)) => (Some(hours? % 12.0), zone),
            Some(("pm", zone)) => (Some(hours? % 12.0 + 12.0), zone),
            _ => (hours, &*after),
        };
        let seconds = hours.unwrap_or(0.0) * HOUR + minutes * 60.0 + seconds - offset(zone.trim())?;
        let date = before.trim_end_matches([' ', 'T', 't', '_', ',']);
        if date.is_empty() {
            return Some(Self { seconds, period: Some(hours.map_or(HOUR, |_| DAY)) });
        }
        // After a date, two parts are hours and minutes, which are too coarse for a flight.
        hours?;
        Some(
            match date
                .split(['-', '/', '.', ' ', ','])
                .filter(|p| !p.is_empty())
                .collect::<Vec<_>>()[..]
            {
                [days, "days" | "day"] => {
                    Self { seconds: seconds + count(days)? * DAY, period: None }
                }
                [year, month, day]
                    if year.len() == 4 && count(year).and(count(month)).is_some() =>
                {
                    let days =
                        days_from_1970(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?)?;
                    Self { seconds: seconds + f64::from(days) * DAY, period: None }
                }
                [_, _, last] if count(last).is_some() => Self { seconds, period: Some(DAY) },
                _ => return None,
            },
        )
    }

    /// Its seconds, on the turn of its clock that is nearest to the `last` time.
    pub(super) fn near(&self, last: Option<f64>) -> f64 {
        let turns = |(last, period): (f64, f64)| period * ((last - self.seconds) / period).round();
        self.seconds + last.zip(self.period).map_or(0.0, turns)
    }
}

fn count(digits: &str) -> Option<f64> {
    digits.parse::<u32>().ok().map(f64::from)
}

/// How far a zone such as `+02:00` is ahead of UTC, s.
fn offset(zone: &str) -> Option<f64> {
    let zone = ["z", "utc", "gmt"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    let (sign, digits) = match zone.split_at_checked(1) {
        Some(("+", digits)) => (1.0, digits.replace(':', "")),
        Some(("-", digits)) => (-1.0, digits.replace(':', "")),
        _ => return zone.is_empty().then_some(0.0),
    };
    let (hours, minutes) = digits.split_at_checked(2).unwrap_or((&digits, ""));
    Some(
        sign * (count(hours)? * HOUR
            + if minutes.is_empty() { 0.0 } else { count(minutes)? * 60.0 }),
    )
}

/// By the Gregorian calendar, with years that start in March so that a leap day is their last.
fn days_from_1970(year: i32, month: i32, day: i32) -> Option<i32> {
    ((1..=12).contains(&month) && (1..=31).contains(&day)).then(|| {
        let (year, month) = (year - i32::from(month < 3), (month + 9) % 12);
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469
    })
}
