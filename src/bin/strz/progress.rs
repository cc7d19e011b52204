//! The line of text that shows progress.

use std::time::Duration;

const BAR_WIDTH: usize = 30;

fn clock(seconds: u64) -> String {
    match seconds / 3600 {
        0 => format!("{}:{:02}", seconds / 60, seconds % 60),
        hours => format!("{hours}:{:02}:{:02}", seconds / 60 % 60, seconds % 60),
    }
}

/// A bar with speed and time left; or, if the total is not known, the amount, speed and time spent.
pub fn line(read: u64, total: Option<u64>, elapsed: Duration) -> String {
    let speed = read as f64 / elapsed.as_secs_f64();
    let rate = format!("{:.1} MB/s", speed / 1e6);
    let Some(total) = total.filter(|&total| read <= total) else {
        return format!("{:.1} MB  {rate}  {}", read as f64 / 1e6, clock(elapsed.as_secs()));
    };
    let share = |whole: usize| (whole as f64 * read as f64 / total as f64) as usize;
    let left = clock(((total - read) as f64 / speed + 0.5) as u64);
    format!("[{:BAR_WIDTH$}] {:3}%  {rate}  {left} left", "=".repeat(share(BAR_WIDTH)), share(100))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shows_speed_and_time() {
        let line = |total| line(100_000_000, total, Duration::from_secs(40));
        assert_eq!(line(Some(300_000_000)), "[==========                    ]  33%  2.5 MB/s  1:20 left");
        assert!(line(Some(10_000_000_000)).ends_with("1:06:00 left"));
        assert_eq!(line(None), "100.0 MB  2.5 MB/s  0:40");
    }
}
