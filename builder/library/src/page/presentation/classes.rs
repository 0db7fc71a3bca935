//! The names and colours of classes, and those that start hidden.

use anyhow::{Context, Result, bail};

use super::{Presentation, Setting, appearance, hex_color, object};
use crate::page::Settings;

pub fn apply(flags: &Presentation, settings: &mut Settings) -> Result<()> {
    for pair in &flags.class_name {
        let (class, name) = class_and_value(pair).context("--class-name")?;
        object(settings, Setting::ClassName.key()).insert(class.to_string(), name.into());
    }
    for pair in &flags.class_color {
        let (class, color) = class_and_value(pair).context("--class-color")?;
        let color = hex_color(color).context("--class-color")?;
        object(appearance(settings), "classColors").insert(class.to_string(), color.into());
    }
    if let Some(list) = &flags.hide_classes {
        let classes = list.split(',').filter(|_| !["none", ""].contains(&list.trim()));
        let classes: Vec<u8> = classes.map(class_number).collect::<Result<_>>().context("--hide-classes")?;
        appearance(settings).insert("hiddenClasses".into(), classes.into());
    }
    Ok(())
}

fn class_number(text: &str) -> Result<u8> {
    text.trim().parse().ok().with_context(|| format!("{text:?} is not a class from 0 to 255"))
}

fn class_and_value(pair: &str) -> Result<(u8, &str)> {
    match pair.split_once('=') {
        Some((class, value)) if !value.trim().is_empty() => Ok((class_number(class)?, value.trim())),
        _ => bail!("{pair:?} is not a class, `=` and a value"),
    }
}
