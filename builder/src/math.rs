//! One implementation of `sin`, `log` and the like, so that every system builds the same bytes.
//!
//! Rust calls the C library for these, and each rounds the last bit in its own way. Defining their symbols reaches
//! our dependencies' calls too. Only the command and the wheel do so: a library must leave its program's alone.

// Microsoft's linker has not been tried with this, and no release uses it.
#![cfg(not(target_env = "msvc"))]
#![allow(unsafe_code, reason = "each function has the signature and the meaning of the one that it replaces")]

macro_rules! replace {
    ($arguments:tt: $($double:ident $single:ident),+) => {$(
        replace!($double $arguments f64);
        replace!($single $arguments f32);
    )+};
    ($name:ident($($argument:ident),+) $float:ty) => {
        #[unsafe(no_mangle)]
        extern "C" fn $name($($argument: $float),+) -> $float {
            libm::$name($($argument),+)
        }
    };
}

replace!((x): sin sinf, cos cosf, tan tanf, asin asinf, acos acosf, atan atanf);
replace!((x): sinh sinhf, cosh coshf, tanh tanhf, asinh asinhf, acosh acoshf, atanh atanhf);
replace!((x): exp expf, exp2 exp2f, expm1 expm1f, log logf, log2 log2f, log10 log10f, log1p log1pf);
replace!((x): cbrt cbrtf);
replace!((x, y): atan2 atan2f, hypot hypotf, pow powf);

/// On some systems the compiler merges a sine and a cosine, or rewrites a power of ten. That must change no result.
macro_rules! replace_merged {
    ($float:ty: $sincos:ident $stret:ident $exp10:ident $apple_exp10:literal = $sin:ident $cos:ident $pow:ident) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $sincos(x: $float, sine: *mut $float, cosine: *mut $float) {
            unsafe { (*sine, *cosine) = (libm::$sin(x), libm::$cos(x)) }
        }

        #[cfg(target_vendor = "apple")]
        #[unsafe(no_mangle)]
        extern "C" fn $stret(x: $float) -> Pair<$float> {
            Pair(libm::$sin(x), libm::$cos(x))
        }

        #[cfg_attr(target_vendor = "apple", unsafe(export_name = $apple_exp10))]
        #[cfg_attr(not(target_vendor = "apple"), unsafe(no_mangle))]
        extern "C" fn $exp10(x: $float) -> $float {
            libm::$pow(10.0, x)
        }
    };
}

#[cfg(target_vendor = "apple")]
#[repr(C)]
struct Pair<T>(T, T);

replace_merged!(f64: sincos __sincos_stret exp10 "__exp10" = sin cos pow);
replace_merged!(f32: sincosf __sincosf_stret exp10f "__exp10f" = sinf cosf powf);
