//! The small circuits that many tests start from, here and in the library.

/// A ring of three inverters, which runs for ever.
pub const RING: &str = "a => b- ; b => c- ; c => a- ; init a=0, b=1, c=0\n";
/// A C-element, with an inverter from its output to each input.
pub const C_ELEMENT: &str = "a & b #> c+ ; c => a- ; c => b- ; init a=0, b=0, c=0\n";
/// Two clients and their arbiter. It is unstable until `mk_exclhi(g1, g2)` is added.
pub const MUTEX: &str = "r1 & ~g2 -> g1+ ; ~r1 -> g1- ; r2 & ~g1 -> g2+ ; ~r2 -> g2- ; g1 => r1- ; g2 => r2-
    init r1=0, r2=0, g1=0, g2=0\n";
/// Martin's Q-element between its two neighbours. The forks of `li` and `ri` must be isochronic.
pub const Q_ELEMENT: &str =
    "li & ~x -> ro+ ; x | ~li -> ro- ; ri -> x+ ; ~li -> x- ; x & ~ri -> lo+ ; ~x | ri -> lo-
    ro => ri+ ; lo => li- ; init li=0, lo=0, ri=0, ro=0, x=0\n";
/// A half buffer between the channels `L` and `R`, with no source and no sink.
pub const HALF_BUFFER: &str = "~Reset & L.t & R.e -> R.t+ ; Reset | ~L.t & ~R.e -> R.t-
    ~Reset & L.f & R.e -> R.f+ ; Reset | ~L.f & ~R.e -> R.f-
    R.t | R.f => L.e-\n";
