//! Macros that state what a type offers, and fail to compile once it no longer does.

/// The type implements each trait.
macro_rules! traits {
    ($type:ty: $($trait:path),+) => {
        const _: () = {
            const fn implements<T: $($trait +)+>() {}
            implements::<$type>()
        };
    };
}

/// The struct has these fields, and may get more.
macro_rules! fields {
    ($type:ty { $($name:tt: $kind:ty),+ $(,)? }) => {
        const _: fn($type) = |value| {
            $(let _: *const $kind = &raw const value.$name;)+
        };
    };
}

/// The struct has these fields and no others, so a program can write it as a literal.
macro_rules! all_fields {
    ($type:ty { $($name:tt: $kind:ty),+ $(,)? }) => {
        fields!($type { $($name: $kind),+ });
        const _: fn($type) -> $type = |value| {
            type Literal = $type;
            Literal { $($name: value.$name),+ }
        };
    };
}

/// The enum has these variants. Without a last `_` it has no others, so a program can match them all.
macro_rules! variants {
    ($type:ty { $($pattern:pat),+ }) => {
        const _: fn($type) = |value| match value { $($pattern => ()),+ };
    };
}

/// The function takes these arguments and returns this type.
macro_rules! function {
    ($($path:ident)::+ ($($argument:ty),*) $(-> $result:ty)?) => {
        function!(@name $($path)::+ [] [$($argument,)*] $($result)?);
    };
    // Each step's `argument` is a name of its own.
    (@name $($path:ident)::+ [$($named:tt)*] [$next:ty, $($rest:ty,)*] $($result:ty)?) => {
        function!(@name $($path)::+ [$($named)* argument: $next,] [$($rest,)*] $($result)?);
    };
    (@name $($path:ident)::+ [$($name:ident: $kind:ty,)*] [] $($result:ty)?) => {
        const _: () = {
            #[allow(dead_code, clippy::all)]
            fn call<'a>($($name: $kind),*) $(-> $result)? {
                $($path)::+($($name),*)
            }
        };
    };
}

/// The same for each method of a type.
macro_rules! methods {
    ($type:ident { $($name:ident ($($argument:ty),*) $(-> $result:ty)?;)+ }) => {
        $(function!($type::$name($($argument),*) $(-> $result)?);)+
    };
}
