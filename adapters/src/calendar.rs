//! Units of time, and the dates from which the CF conventions count it.

pub const DAY: f64 = 86_400.0;

/// The length of a unit of time in seconds. A month has none.
pub fn seconds_in(unit: &str) -> Option<f64> {
    Some(match unit.trim().to_lowercase().as_str() {
        "ns" | "nanosecond" | "nanoseconds" => 1e-9,
        "us" | "µs" | "microsecond" | "microseconds" => 1e-6,
        "ms" | "millisecond" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => DAY,
        "week" | "weeks" => 7.0 * DAY,
        "yr" | "year" | "years" => 365.25 * DAY,
        _ => return None,
    })
}

/// What follows `since` in a time's unit, with the attribute `calendar`.
#[derive(Clone, Debug, PartialEq)]
pub struct Epoch {
    pub date: String,
    pub calendar: String,
}

impl Epoch {
    /// `None` if a date cannot be read, or the calendars differ.
    pub fn seconds_after(&self, other: &Self) -> Option<f64> {
        if self == other {
            return Some(0.0);
        }
        let ((day, second), (other_day, other_second)) = (self.instant()?, other.instant()?);
        let is_real = |it: &Self| matches!(&*it.calendar, "" | "standard" | "gregorian" | "proleptic_gregorian");
        (self.calendar == other.calendar || (is_real(self) && is_real(other)))
            .then(|| (day - other_day) as f64 * DAY + (second - other_second))
    }

    /// The day's number and the seconds into it in UTC, from a date such as `2020-1-31T06:00:00.5 +01:00`.
    fn instant(&self) -> Option<(i64, f64)> {
        let text = self.date.trim().trim_end_matches("UTC").trim_end_matches('Z').trim_end();
        let (date, rest) = text.split_once([' ', 'T']).unwrap_or((text, ""));
        let (clock, zone) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
        let parts: Vec<i64> =
            date.split('-').map(|part| part.parse::<u32>().ok().map(i64::from)).collect::<Option<_>>()?;
        let [year, month @ 1..=12, day @ 1..=31] = parts[..] else { return None };
        let east = match zone.get(1..).unwrap_or_default() {
            joined if joined.len() == 4 && !joined.contains(':') => {
                seconds_of(&format!("{}:{}", joined.get(..2)?, joined.get(2..)?))?
            }
            parted => seconds_of(parted)?,
        };
        let second = seconds_of(clock)? - if zone.starts_with('-') { -east } else { east };
        Some((day_number(&self.calendar, year, month, day)?, second))
    }
}

/// Of `6`, `6:30` or `06:30:15.5`.
fn seconds_of(clock: &str) -> Option<f64> {
    let parts = clock.trim().split_terminator(':').zip([3600.0, 60.0, 1.0]);
    parts.map(|(part, size)| Some(size * part.parse::<f64>().ok()?)).sum()
}

/// The days from a fixed one. `None` for a calendar that is unknown.
pub fn day_number(calendar: &str, year: i64, month: i64, day: i64) -> Option<i64> {
    // With years that start in March, the leap day comes last.
    let (years, months) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let common = 365 * years + (153 * months + 2) / 5 + day;
    let julian = common + years.div_euclid(4) - 2;
    Some(match calendar {
        "360_day" => 360 * year + 30 * month + day,
        "noleap" | "365_day" => common,
        "all_leap" | "366_day" => common + years,
        "julian" => julian,
        "" | "standard" | "gregorian" if (year, month, day) < (1582, 10, 15) => julian,
        "" | "standard" | "gregorian" | "proleptic_gregorian" => {
            common + years.div_euclid(4) - years.div_euclid(100) + years.div_euclid(400)
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_lie_apart_as_their_calendar_has_it() {
        let rows = [
            ("", "2020-03-01", "2020-2-28", Some(48.0)),
            ("noleap", "2020-03-01", "2020-02-28", Some(24.0)),
            ("all_leap", "2021-03-01", "2021-02-28", Some(48.0)),
            ("360_day", "2020-03-01", "2020-02-28", Some(72.0)),
            ("standard", "1582-10-15", "1582-10-04", Some(24.0)),
            ("proleptic_gregorian", "1900-03-01", "1900-02-28", Some(24.0)),
            ("", "2021-01-01T06:30:00Z", "2020-12-31 23:00:00.0 UTC", Some(7.5)),
            ("", "2020-01-01 06:00:00 +01:30", "2020-01-01 00:00-0100", Some(3.5)),
            ("", "the start", "2020-01-01", None),
        ];
        for (calendar, late, early, hours) in rows {
            let [late, early] = [late, early].map(|date| Epoch { date: date.into(), calendar: calendar.into() });
            assert_eq!(late.seconds_after(&early), hours.map(|hours| 3600.0 * hours), "{late:?}");
        }
    }
}
