//! Size against speed as SVG: one panel for compressing, one for decompressing.

use crate::Score;

const PANEL: (f64, f64) = (640.0, 600.0);
/// Left, top, right and bottom edge of the axes within a panel.
const AXES: [f64; 4] = [56.0, 36.0, 624.0, 552.0];
const LINE_HEIGHT: f64 = 13.0;
const LETTER_WIDTH: f64 = 6.8;

pub fn svg(scores: &[Score]) -> String {
    let (width, height) = (2.0 * PANEL.0, PANEL.1);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{}{}</svg>\n",
        panel(scores, 0, "Compressing"),
        panel(scores, 1, "Decompressing"),
    )
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
}

fn text(x: f64, y: f64, anchor: &str, colour: &str, words: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}' fill='{colour}'>{words}</text>\n")
}

fn panel(scores: &[Score], way: usize, title: &str) -> String {
    let [left, top, right, bottom] = AXES;
    let (slowest, fastest) = extent(scores.iter().filter_map(|score| score.speeds[way]));
    let (slowest, fastest) = (slowest / 2.0, fastest * 2.0);
    let (smallest, largest) = extent(scores.iter().map(|score| 100.0 * score.fraction));
    let step = [0.01, 0.1, 0.5, 1.0, 2.0, 5.0, 10.0]
        .into_iter()
        .find(|step| largest - smallest < 9.0 * step)
        .unwrap_or(20.0);
    let (lowest, highest) = ((smallest / step - 0.3).floor(), (largest / step + 0.3).ceil());
    let x_of = |speed: f64| left + (right - left) * (speed / slowest).ln() / (fastest / slowest).ln();
    let y_of = |percent: f64| bottom - (bottom - top) * (percent / step - lowest) / (highest - lowest);

    let mut out = format!("<g transform='translate({},0)'>\n", way as f64 * PANEL.0);
    out += &text(left, top - 14.0, "start", "black", &format!("{title}: lower and further right is better"));
    out += &text(f64::midpoint(left, right), bottom + 36.0, "middle", "#555", "MB/s of original data");
    out += &format!(
        "<g transform='rotate(-90)'>{}</g>\n",
        text(-f64::midpoint(top, bottom), 14.0, "middle", "#555", "compressed size")
    );
    let speeds = (-2..6).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    for speed in speeds.filter(|speed| (slowest..fastest).contains(speed)) {
        out += &format!("<path d='M{:.1} {top}V{bottom}' stroke='#e4e4e4'/>\n", x_of(speed));
        out += &text(x_of(speed), bottom + 16.0, "middle", "#555", &speed.to_string());
    }
    for percent in (lowest as i32..=highest as i32).map(|line| f64::from(line) * step) {
        out += &format!("<path d='M{left} {:.1}H{right}' stroke='#e4e4e4'/>\n", y_of(percent));
        out += &text(
            left - 6.0,
            y_of(percent) + 4.0,
            "end",
            "#555",
            &format!("{}%", (100.0 * percent).round() / 100.0),
        );
    }

    let (scores, points): (Vec<_>, Vec<_>) = scores
        .iter()
        .filter_map(|score| Some((score, (x_of(score.speeds[way]?), y_of(100.0 * score.fraction)))))
        .unzip();
    // What is drawn so far, as left edge, right edge and middle line.
    let mut taken: Vec<_> = points.iter().map(|&(x, y)| (x - 4.0, x + 4.0, y)).collect();
    for (score, (x, y)) in scores.iter().zip(points) {
        let width = LETTER_WIDTH * score.name.len() as f64;
        let spots = [
            (7.0, 0.0),
            (-7.0 - width, 0.0),
            (-width / 2.0, -1.0),
            (-width / 2.0, 1.0),
            (-4.0, -1.0),
            (4.0 - width, 1.0),
            (-width / 2.0, 1.6),
        ];
        let spots = spots.map(|(dx, lines)| (x + dx, x + dx + width, y + lines * LINE_HEIGHT));
        let is_free = |spot: &(f64, f64, f64)| {
            let is_clear_of = |other: &(f64, f64, f64)| {
                spot.1 < other.0 || other.1 < spot.0 || (spot.2 - other.2).abs() > LINE_HEIGHT - 3.0
            };
            left < spot.0 && spot.1 < right && taken.iter().all(is_clear_of)
        };
        let spot = spots.into_iter().find(is_free).unwrap_or(spots[0]);
        let colour = if score.name.starts_with("strz") { "#c2410c" } else { "#1e40af" };
        out += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='4' fill='{colour}'/>\n");
        out += &text(f64::midpoint(spot.0, spot.1), spot.2 + 4.0, "middle", colour, &score.name);
        taken.push(spot);
    }
    out + "</g>\n"
}
