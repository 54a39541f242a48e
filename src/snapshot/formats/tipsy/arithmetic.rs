//! The values in PKDGRAV3's parameter files, which are Python: numbers, earlier names, `+ - * / **`, `sqrt` and `pi`.

/// `None` for anything else. `known` has the values of names.
pub fn evaluate(text: &str, known: &dyn Fn(&str) -> Option<f64>) -> Option<f64> {
    // This also bounds the depth of the recursion.
    const LONGEST: usize = 200;
    let mut parser = Parser { rest: Some(text).filter(|text| text.len() <= LONGEST)?, known };
    parser.sum().filter(|value| value.is_finite() && parser.rest.trim().is_empty())
}

struct Parser<'a> {
    rest: &'a str,
    known: &'a dyn Fn(&str) -> Option<f64>,
}

impl Parser<'_> {
    fn takes(&mut self, sign: &str) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn sum(&mut self) -> Option<f64> {
        let mut value = self.product()?;
        while let Some(sign) = ["+", "-"].into_iter().find(|sign| self.takes(sign)) {
            value += self.product()? * if sign == "+" { 1.0 } else { -1.0 };
        }
        Some(value)
    }

    fn product(&mut self) -> Option<f64> {
        let mut value = self.power()?;
        while let Some(sign) = ["*", "/"].into_iter().find(|sign| self.takes(sign)) {
            value = if sign == "*" { value * self.power()? } else { value / self.power()? };
        }
        Some(value)
    }

    fn power(&mut self) -> Option<f64> {
        if self.takes("-") {
            return Some(-self.power()?);
        }
        self.takes("+");
        let base = self.atom()?;
        Some(if self.takes("**") { base.powf(self.power()?) } else { base })
    }

    fn atom(&mut self) -> Option<f64> {
        if self.takes("(") {
            return self.sum().filter(|_| self.takes(")"));
        }
        let text = self.rest.trim_start();
        let is_number = text.starts_with(|first: char| first.is_ascii_digit() || first == '.');
        let belongs = |&(place, letter): &(usize, char)| {
            let signs_exponent = is_number && "+-".contains(letter) && text[..place].ends_with(['e', 'E']);
            letter.is_ascii_alphanumeric() || "._".contains(letter) || signs_exponent
        };
        let word;
        (word, self.rest) = text.split_at(text.char_indices().take_while(belongs).count());
        if is_number {
            return word.replace('_', "").parse().ok();
        }
        match word.rsplit('.').next()? {
            "sqrt" => Some(self.atom()?.sqrt()),
            "pi" => Some(std::f64::consts::PI),
            "True" | "true" => Some(1.0),
            "False" | "false" => Some(0.0),
            _ => (self.known)(word),
        }
    }
}

#[test]
fn values_are_pythons() {
    let value = |text| evaluate(text, &|name| (name == "h").then_some(0.5));
    let cases = [("1.e4", 1e4), ("2e-1-h", -0.3), ("1 - 2*3/4", -0.5), ("-2**2", -4.0), ("2**-1*(1+h)", 0.75)];
    for (text, expected) in cases.into_iter().chain([("math.sqrt(8*math.pi/3)", 2.894_405_018_233_070_5)]) {
        assert_eq!(value(text), Some(expected), "{text}");
    }
    assert_eq!(["", "0,3", "1 2", "(1", "f(2)", "1/0", "nan", "7//2"].map(value), [None; 8]);
}
