//! Any serialisable value as bytes that name their fields and variants.
//!
//! As in JSON, a later release reads them though its types have gained fields (with a
//! `#[serde(default)]`) or variants. Unlike JSON, NaN and infinities survive, and a long list of
//! reals is a plain little-endian array.

use serde::de::value::{Error, MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, IntoDeserializer, Visitor};
use serde::{Deserialize, Serialize, ser};

/// On disk in postcard's wire format, so variants may be added only at the end.
#[derive(Serialize, Deserialize)]
enum Tree {
    Nothing,
    Flag(bool),
    Natural(u64),
    Integer(i64),
    Real(f64),
    Text(String),
    Reals(Vec<f64>),
    List(Vec<Tree>),
    /// A struct or a map; or a variant with contents, as one entry under the variant's name.
    Map(Vec<(Tree, Tree)>),
}

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let tree = value.serialize(Builder).expect("no stored type refuses to be written");
    postcard::to_stdvec(&tree).expect("every list has a known length")
}

/// The error says what is missing or wrong.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let tree: Tree = postcard::from_bytes(bytes).map_err(|cause| cause.to_string())?;
    T::deserialize(tree).map_err(|cause| cause.to_string())
}

fn named(variant: Option<&str>, contents: Tree) -> Tree {
    match variant {
        Some(name) => Tree::Map(vec![(Tree::Text(name.into()), contents)]),
        None => contents,
    }
}

struct Builder;

/// The members of a list or a map so far. Keys and values alternate.
#[derive(Default)]
struct Members {
    variant: Option<&'static str>,
    /// The members, for as long as all are reals.
    reals: Vec<f64>,
    others: Vec<Tree>,
}

impl Members {
    fn of(variant: &'static str) -> Self {
        Self { variant: Some(variant), ..Self::default() }
    }

    fn push(&mut self, member: &(impl Serialize + ?Sized)) -> Result<(), Error> {
        match member.serialize(Builder)? {
            Tree::Real(real) if self.others.is_empty() => self.reals.push(real),
            other => self.others.extend(self.reals.drain(..).map(Tree::Real).chain([other])),
        }
        Ok(())
    }

    fn into_list(self) -> Tree {
        let is_real = self.others.is_empty();
        named(self.variant, if is_real { Tree::Reals(self.reals) } else { Tree::List(self.others) })
    }

    fn into_map(self) -> Tree {
        let mut members = self.reals.into_iter().map(Tree::Real).chain(self.others);
        let entries = std::iter::from_fn(|| members.next().zip(members.next()));
        named(self.variant, Tree::Map(entries.collect()))
    }
}

/// Implements one of serde's traits for compound values.
macro_rules! compound {
    ($name:ident, $finish:ident, $($method:ident($($key:ident)?)),+) => {
        impl ser::$name for Members {
            type Ok = Tree;
            type Error = Error;

            $(fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($key: &'static str,)?
                value: &T,
            ) -> Result<(), Error> {
                $(self.push($key)?;)?
                self.push(value)
            })+

            fn end(self) -> Result<Tree, Error> {
                Ok(self.$finish())
            }
        }
    };
}

compound!(SerializeSeq, into_list, serialize_element());
compound!(SerializeTuple, into_list, serialize_element());
compound!(SerializeTupleStruct, into_list, serialize_field());
compound!(SerializeTupleVariant, into_list, serialize_field());
compound!(SerializeMap, into_map, serialize_key(), serialize_value());
compound!(SerializeStruct, into_map, serialize_field(key));
compound!(SerializeStructVariant, into_map, serialize_field(key));

/// The serialiser's methods that are not generic.
macro_rules! methods {
    ($output:ty: $($method:ident($($argument:tt: $kind:ty),*) => $body:expr;)+) => {
        $(fn $method(self, $($argument: $kind),*) -> Result<$output, Error> {
            Ok($body)
        })+
    };
}

type Name = &'static str;

impl ser::Serializer for Builder {
    type Ok = Tree;
    type Error = Error;
    type SerializeSeq = Members;
    type SerializeTuple = Members;
    type SerializeTupleStruct = Members;
    type SerializeTupleVariant = Members;
    type SerializeMap = Members;
    type SerializeStruct = Members;
    type SerializeStructVariant = Members;

    methods! { Tree:
        serialize_bool(x: bool) => Tree::Flag(x);
        serialize_u8(x: u8) => Tree::Natural(x.into());
        serialize_u16(x: u16) => Tree::Natural(x.into());
        serialize_u32(x: u32) => Tree::Natural(x.into());
        serialize_u64(x: u64) => Tree::Natural(x);
        serialize_i8(x: i8) => Tree::Integer(x.into());
        serialize_i16(x: i16) => Tree::Integer(x.into());
        serialize_i32(x: i32) => Tree::Integer(x.into());
        serialize_i64(x: i64) => Tree::Integer(x);
        serialize_f32(x: f32) => Tree::Real(x.into());
        serialize_f64(x: f64) => Tree::Real(x);
        serialize_char(x: char) => Tree::Text(x.into());
        serialize_str(x: &str) => Tree::Text(x.into());
        serialize_bytes(x: &[u8]) => x.serialize(Self)?;
        serialize_none() => Tree::Nothing;
        serialize_unit() => Tree::Nothing;
        serialize_unit_struct(_: Name) => Tree::Nothing;
        serialize_unit_variant(_: Name, _: u32, variant: Name) => Tree::Text(variant.into());
    }

    methods! { Members:
        serialize_seq(_: Option<usize>) => Members::default();
        serialize_tuple(_: usize) => Members::default();
        serialize_tuple_struct(_: Name, _: usize) => Members::default();
        serialize_tuple_variant(_: Name, _: u32, variant: Name, _: usize) => Members::of(variant);
        serialize_map(_: Option<usize>) => Members::default();
        serialize_struct(_: Name, _: usize) => Members::default();
        serialize_struct_variant(_: Name, _: u32, variant: Name, _: usize) => Members::of(variant);
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Tree, Error> {
        value.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: Name,
        value: &T,
    ) -> Result<Tree, Error> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        _: u32,
        variant: Name,
        value: &T,
    ) -> Result<Tree, Error> {
        Ok(named(Some(variant), value.serialize(self)?))
    }
}

impl<'de> IntoDeserializer<'de> for Tree {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> de::Deserializer<'de> for Tree {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Nothing => visitor.visit_unit(),
            Self::Flag(x) => visitor.visit_bool(x),
            Self::Natural(x) => visitor.visit_u64(x),
            Self::Integer(x) => visitor.visit_i64(x),
            Self::Real(x) => visitor.visit_f64(x),
            Self::Text(x) => visitor.visit_string(x),
            Self::Reals(x) => {
                SeqDeserializer::new(x.into_iter().map(Self::Real)).deserialize_any(visitor)
            }
            Self::List(x) => SeqDeserializer::new(x.into_iter()).deserialize_any(visitor),
            Self::Map(x) => MapDeserializer::new(x.into_iter()).deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if matches!(self, Self::Nothing) { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: Name,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: Name,
        _: &'static [Name],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let entries = match self {
            Self::Map(entries) => entries,
            name => vec![(name, Self::Nothing)],
        };
        visitor.visit_enum(MapAccessDeserializer::new(MapDeserializer::new(entries.into_iter())))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct
        seq tuple tuple_struct map struct identifier ignored_any
    }
}
