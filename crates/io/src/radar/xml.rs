//! Small XML documents as trees. Entities are left as they are, since only numbers and names are wanted.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

/// Elements inside each other. Radar files have five, and dropping a tree takes stack for each.
const DEEPEST: usize = 32;

#[derive(Debug, Default)]
pub(super) struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    pub text: String,
    children: Vec<Element>,
}

impl Element {
    /// The first element of `text`. What follows it is not looked at.
    pub fn parse(text: &str) -> Result<Element, String> {
        let (mut reader, mut open) = (Reader::from_str(text), Vec::<Element>::new());
        loop {
            let event = reader.read_event();
            let fault = |cause: String| format!("damaged XML at byte {}: {cause}", reader.buffer_position());
            let closed = match event.map_err(|cause| fault(cause.to_string()))? {
                Event::Start(_) if open.len() == DEEPEST => {
                    return Err(fault("it is nested too deeply".into()));
                }
                Event::Start(tag) => {
                    open.push(Element::of(&tag).map_err(fault)?);
                    None
                }
                Event::Empty(tag) => Some(Element::of(&tag).map_err(fault)?),
                Event::End(_) => open.pop(),
                Event::Text(text) => {
                    open.last_mut().into_iter().for_each(|element| element.text += text.trim());
                    None
                }
                Event::Eof => return Err(fault("it ends early".into())),
                _ => None,
            };
            match (closed, open.last_mut()) {
                (Some(element), Some(parent)) => parent.children.push(element),
                (Some(root), None) => return Ok(root),
                (None, _) => {}
            }
        }
    }

    fn of(tag: &BytesStart) -> Result<Element, String> {
        let mut element = Element { name: tag.name().0.to_owned(), ..Element::default() };
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| cause.to_string())?;
            element.attributes.push((attribute.key.0.to_owned(), attribute.value.trim().to_owned()));
        }
        Ok(element)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub fn children(&self, name: &'static str) -> impl Iterator<Item = &Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &'static str) -> Option<&Element> {
        self.children(name).next()
    }

    /// The text of the child of this name, or else the attribute.
    pub fn value(&self, name: &'static str) -> Option<&str> {
        self.child(name).map(|child| child.text.as_str()).or_else(|| self.attribute(name))
    }
}
