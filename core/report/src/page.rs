//! The page and its sections. Every `&str` that comes in is text, and is escaped here.

/// No name or sentence is shown at greater length.
const LONGEST_TEXT: usize = 1000;

/// The text, cut to `letters`.
pub fn shortened(text: &str, letters: usize) -> String {
    match text.chars().nth(letters) {
        Some(_) => text.chars().take(letters.saturating_sub(1)).chain(['…']).collect(),
        None => text.into(),
    }
}

pub fn escape(text: &str) -> String {
    let plain = shortened(text, LONGEST_TEXT).replace(|letter: char| letter.is_control() && letter != '\n', "\u{fffd}");
    plain.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A picture with its caption.
pub struct Figure(String);

impl Figure {
    pub(super) fn new(caption: &str, markup: &str) -> Self {
        Self(format!("<figure><figcaption>{}</figcaption>{markup}</figure>\n", escape(caption)))
    }
}

/// A part of the page. It drops what would take it past its size, and says so.
pub struct Section {
    html: String,
    limit: usize,
    is_cut: bool,
}

impl Section {
    /// `class` is its name in the style sheet. The `kilobytes` of a page's sections must sum to under 2000.
    pub fn new(class: &str, title: &str, kilobytes: usize) -> Self {
        let html = format!("<section class=\"{}\"><h2>{}</h2>\n", escape(class), escape(title));
        Self { html, limit: 1000 * kilobytes, is_cut: false }
    }

    fn add(&mut self, markup: &str) {
        self.is_cut |= self.html.len() + markup.len() > self.limit;
        if !self.is_cut {
            self.html += markup;
        }
    }

    pub fn heading(&mut self, text: &str) {
        self.add(&format!("<h3>{}</h3>\n", escape(text)));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.add(&format!("<p>{}</p>\n", escape(text)));
    }

    pub fn table<const N: usize>(&mut self, head: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
        self.add(&table(head, rows));
    }

    /// A table that opens on a click.
    pub fn folded_table<const N: usize>(
        &mut self,
        title: &str,
        head: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        self.add(&format!("<details><summary>{}</summary>{}</details>\n", escape(title), table(head, rows)));
    }

    /// Figures, two to a row.
    pub fn figures(&mut self, figures: impl IntoIterator<Item = Figure>) {
        self.grid("figures", figures);
    }

    /// Three small figures in a row.
    pub fn triptych(&mut self, figures: [Figure; 3]) {
        self.grid("figures three", figures);
    }

    fn grid(&mut self, class: &str, figures: impl IntoIterator<Item = Figure>) {
        if !self.is_cut {
            self.html += &format!("<div class=\"{class}\">");
            figures.into_iter().for_each(|figure| self.add(&figure.0));
            self.html += "</div>\n";
        }
    }
}

fn table<const N: usize>(head: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let cell = |tag: &str, text: &str| format!("<{tag}>{}</{tag}>", escape(text));
    let row = |cells: [String; N]| format!("<tr>{}</tr>\n", cells.map(|text| cell("td", &text)).concat());
    let rows: String = rows.into_iter().map(row).collect();
    format!("<table><thead><tr>{}</tr></thead>\n{rows}</table>\n", head.map(|text| cell("th", text)).concat())
}

/// The whole file. Its policy forbids scripts and requests, whatever it may hold.
pub fn page(title: &str, sections: impl IntoIterator<Item = Section>) -> String {
    let (title, style) = (escape(title), include_str!("style.css"));
    let mut html = format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"><link rel=\"icon\" href=\"data:,\">\n\
         <title>{title}</title>\n<style>\n{style}</style></head>\n<body><h1>{title}</h1>\n"
    );
    for section in sections {
        html += &section.html;
        if section.is_cut {
            html += "<p>The rest of this section is left out, to keep the file small.</p>";
        }
        html += "</section>\n";
    }
    html + "</body></html>\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_section_keeps_to_its_size_and_says_so() {
        let mut section = Section::new("big", "Big", 50);
        section.figures((0..1000).map(|_| Figure::new("<i>", &"x".repeat(9000))));
        let html = page("t", [section]);
        assert!(html.len() < 55_000 && html.contains("is left out") && !html.contains("<i>"));
        assert_eq!(html.matches("<figure>").count(), 5);
    }
}
