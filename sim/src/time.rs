//! Durations as people write them.

use std::time::Duration;

/// `250ms`, `2s` or `1.5s`, in cycles.
pub fn milliseconds(text: &str) -> Result<u64, String> {
    let duration = humantime::parse_duration(text).ok().filter(|_| text.is_ascii());
    let duration = duration.ok_or_else(|| match text.contains(',') {
        true => format!("`{text}` is no time; write it with a point, like 1.5s"),
        false => format!("`{text}` is no time; write it with its unit, like 250ms or 2s"),
    })?;
    // Sums of times must not overflow.
    let ms = u64::try_from(duration.as_millis()).ok().filter(|&ms| ms < 1 << 53);
    let ms = ms.ok_or_else(|| format!("`{text}` is too long a time"))?;
    let whole = (Duration::from_millis(ms) == duration).then_some(ms);
    whole.ok_or_else(|| format!("`{text}` is too fine; time passes in whole milliseconds"))
}

/// `1.250 s`.
pub fn seconds(time_ms: u64) -> String {
    format!("{}.{:03} s", time_ms / 1000, time_ms % 1000)
}
