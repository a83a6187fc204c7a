//! What is known of each keyword: where its data ends, and that it is harmless or what it puts at stake.

use graytwin_abi::Stake;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Section {
    #[default]
    Setup,
    Edit,
    Summary,
    Schedule,
}

impl Section {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "RUNSPEC" | "GRID" | "PROPS" | "REGIONS" | "SOLUTION" => Some(Self::Setup),
            "EDIT" => Some(Self::Edit),
            "SUMMARY" => Some(Self::Summary),
            "SCHEDULE" => Some(Self::Schedule),
            _ => None,
        }
    }
}

/// What follows a keyword. It tells a record that starts with a word from the next keyword.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Data {
    #[default]
    Nothing,
    OneRecord,
    /// Records up to an empty one.
    List,
    /// Any number of records, each of which starts with a number or a default.
    Numbers,
    Unknown,
}

/// The known keywords with [`Data::OneRecord`] that may start with a word, or that a copy replaces. So are all of `RPT…`.
const WITH_ONE_RECORD: &str = "INCLUDE GDFILE IMPORT RESTART TSTEP SUMTHIN NEXT NEXTSTEP ROCKCOMP ROCKOPTS SATOPTS EQLOPTS \
    MESSAGE MESSOPTS MESSSRVC FILEUNIT PARAOPTS PETOPTS GRIDOPTS ZIPPY2 WPOTCALC GDORIENT GRIDUNIT MAPUNITS PETGRID ENDSCALE \
    SCALECRS WHISTCTL JFUNC";

/// The same for [`Data::List`], beside [`OPERATIONS`].
const WITH_LIST: &str = "PATHS DATES FAULTS MULTFLT DATUMRX TRACER WELSPECS COMPDAT COMPORD COMPLUMP CSKIN WPIMULT WELOPEN \
    WCONPROD WCONINJE WCONHIST WCONINJH WELTARG WELCNTL WTMULT WTADD WLIST WEFAC WGRUPCON WECON WECONINJ CECON WTEST WVFPEXP \
    WELSEGS COMPSEGS WSEGVALV WSEGSICD WSEGAICD WTEMP WPOLYMER WTRACER WELDEBUG WRFT WRFTPLT WWPAVE WPAVEDEP WELDRAW WCUTBACK \
    WLIFTOPT GRUPTREE GEFAC GCONPROD GCONINJE GCONSALE GCONSUMP GCONPRI GECON GCUTBACK GPMAINT GLIFTOPT GSATPROD GSATINJE \
    GRUPNET GNETINJE BRANPROP NODEPROP UDQ ACTIONX";

/// Those whose data differs between simulators or modes, or that have several records of words.
const WITH_VARYING_DATA: &str =
    "SAVE OUTSOL CPR LICENSES NMESSAGE NOHMD NOHMO RPTISOL TUNINGS PYACTION JFUNCR EOS BRINE";

/// Each of their records names the array that it changes.
const OPERATIONS: &str =
    "EQUALS COPY COPYBOX ADD MULTIPLY OPERATE OPERATER EQUALREG COPYREG ADDREG MULTIREG MINVALUE MAXVALUE";

/// Harmless, with no data.
const FLAGS: &str = "RUNSPEC GRID EDIT PROPS REGIONS SOLUTION SUMMARY SCHEDULE END ENDBOX ENDACTIO ENDINC SKIP SKIP100 SKIP300 \
    ENDSKIP SKIPREST ECHO NOECHO WARN NOWARN NOWARNEP OIL WATER GAS DISGAS VAPOIL POLYMER BLACKOIL METRIC FIELD LAB PVT-M \
    UNIFIN UNIFOUT UNIFOUTS UNIFSAVE MULTIN MULTOUT MULTOUTS FMTIN FMTOUT INIT NEWTRAN OLDTRAN OLDTRANR NONNC NOGGF CART \
    RADIAL SPIDER MONITOR NOMONITO INSPEC NOINSPEC RSSPEC NORSSPEC RPTRUNSP NOSIM SIMULATE IMPLICIT FULLIMP BIGMODEL \
    FILLEPS STONE STONE1 STONE2 PINCHOUT NOCASC TEMP RPTONLY RPTONLYO RUNSUM SEPARATE EXCEL NARROW NOHMD NOHMO AITS \
    AITSOFF ZIPP2OFF";

/// Those whose records a reader of the deck needs.
const READ: &str = "INCLUDE PATHS TSTEP DATES DIMENS ROCK ROCKTAB ROCKCOMP ROCKOPTS AQUTAB EHYSTR SATOPTS EQLOPTS VFPPROD \
    VFPINJ DRSDT DRSDTR PLYVISC PLYADS PLYROCK PLMIXPAR PLYMAX PLYSHLOG WPOLYMER ROCK2D ROCK2DTR ROCKWNOD OVERBURD SWOF \
    SLGOF FAULTS MULTFLT GCONPROD GCONSALE GCONSUMP";

/// Those that bring in the names of wells and groups.
const NAMING: &str = "WELSPECS GRUPTREE";

/// Those whose records a writer needs too.
const REWRITTEN: &str = "WCONPROD WCONINJE WCONHIST WCONINJH WELTARG GCONINJE WLIST GDFILE IMPORT START";

/// Harmless anywhere: they size arrays, ask for output or tune the solver.
const HOUSEKEEPING: &str = "TITLE START RESTART SAVE MESSAGES MESSAGE MESSOPTS MESSSRVC MSGFILE NMESSAGE DEBUG EPSDEBUG EPSDBGS \
    WELDEBUG COLUMNS FORMFEED FILEUNIT MEMORY LICENSES PARALLEL PARAOPTS CPR SAMG NSTACK NUPCOL MINNPCOL NUMRES OPTIONS \
    EXTRAPMS ECLMC PETOPTS TABDIMS EQLDIMS REGDIMS WELLDIMS WSEGDIMS AQUDIMS FAULTDIM VFPPDIMS VFPIDIMS PIMTDIMS SMRYDIMS \
    ACTDIMS ACTPARAM UDQDIMS UDADIMS UDTDIMS UDQPARAM BPIDIMS NRSOUT GRIDOPTS GRIDFILE RPTGRID RPTGRIDL RPTINIT RPTISOL \
    RPTPROPS RPTREGS RPTSOL RPTRST RPTSCHED RPTSMRY OUTSOL SUMTHIN TUNING TUNINGDP TUNINGH TUNINGL TUNINGS NEXT NEXTSTEP \
    WSEGITER ZIPPY2 MATCORR TIGHTEN TIGHTENP GCONTOL WLIMTOL VFPCHK HYSTCHCK WRFT WRFTPLT WPAVE WWPAVE WPAVEDEP WPOTCALC \
    FIPOWG FIPSEP DATUM DATUMR DATUMRX BOX EXIT NETWORK NETBALAN TRACERS TRACER TRACTVD TRACITVD WTRACER PARTTRAC";

/// Harmless before the schedule: all that they do is in the INIT file, or in the first restart.
const IN_INIT: &str = "SPECGRID COORD COORDSYS ZCORN ADDZCORN EQLZCORN GDFILE GDORIENT GRIDUNIT MAPAXES MAPUNITS IMPORT PETGRID DX \
    DY DZ DXV DYV DZV DR DRV DTHETA DTHETAV INRAD OUTRAD DZNET TOPS DEPTH DEPTHZ ACTNUM PORO PORV NTG PERMX PERMY PERMZ PERMR \
    PERMTHT PERMAVE TRANX TRANY TRANZ TRANR TRANTHT MULTX MULTY MULTZ MULTX- MULTY- MULTZ- MULTR MULTR- MULTTHT MULTTHT- \
    MULTPV MULTREGT MULTREGP NNC EDITNNC EDITNNCR MINNNCT MINPV MINPVV MINPORV MINPVFIL PINCH PINCHNUM \
    PINCHREG PINCHXY EQUALS COPY COPYBOX ADD MULTIPLY OPERATE OPERATER EQUALREG COPYREG ADDREG MULTIREG MINVALUE MAXVALUE \
    SATNUM PVTNUM EQLNUM IMBNUM ENDNUM ROCKNUM MULTNUM FLUXNUM OPERNUM ISOLNUM RESVNUM PLMIXNUM DENSITY GRAVITY PVTW PVCDO \
    PVDO PVDG PVTO PVTG PVZG PMAX SGOF SWFN SGFN SOF2 SOF3 SWOFLET SGOFLET TOLCRIT ENDSCALE SCALECRS SWATINIT \
    PPCWMAX EQUIL RSVD RVVD PBVD PDVD PRVD PBUB PDEW PRESSURE SWAT SGAS SOIL RS RV SPOLY THPRES AQUFETP AQUFET AQUCT \
    AQUANCON AQUNUM AQUCON RTEMP RTEMPA RTEMPVD TEMPVD TEMPI SPECHEAT SPECROCK THCONR STCOND";

/// Harmless in the schedule: the restarts show what they do, and whatever of that a twin lacks is named from there.
const IN_RESTARTS: &str = "WELSPECS COMPDAT COMPORD COMPLUMP CSKIN WPIMULT WELOPEN WCONPROD WCONINJE WCONHIST WCONINJH WHISTCTL \
    WELTARG WELCNTL WTMULT WTADD FBHPDEF WLIST WEFAC GEFAC GRUPTREE GCONINJE WGRUPCON GUIDERAT WECON WTEST WVFPEXP \
    VFPTABL WELSEGS COMPSEGS WSEGVALV WSEGSICD WSEGAICD WTEMP UDQ ACTIONX TIME";

/// The scaled end points, each also with an `I` before it for imbibition.
pub const END_POINTS: [&str; 17] = [
    "SWL", "SWCR", "SWU", "SGL", "SGCR", "SGU", "SOWCR", "SOGCR", "KRW", "KRWR", "KRO", "KRORW", "KRORG", "KRG",
    "KRGR", "PCW", "PCG",
];

/// What no twin has: the keywords, what they do, and the stake.
const LACKING: [(&str, &str, Stake); 12] = [
    (
        "BC BCCON BCPROP SOURCE AQUFLUX AQUCHWAT AQUCHGAS USEFLUX",
        "lets fluid in or out other than by wells",
        Stake::Decides,
    ),
    (
        "MULTX MULTY MULTZ MULTX- MULTY- MULTZ- MULTREGT MULTPV MULTIPLY EQUALS TRANX TRANY TRANZ",
        "changes the grid during the run",
        Stake::Bends,
    ),
    ("GPMAINT", "sets rates so as to hold a pressure", Stake::Decides),
    ("BRANPROP NODEPROP GRUPNET GNETINJE", "makes tubing-head pressures follow the rates", Stake::Decides),
    ("LIFTOPT WLIFTOPT GLIFTOPT", "makes gas lift follow the rates", Stake::Decides),
    ("PYACTION PYINPUT", "lets a program change the schedule", Stake::Decides),
    ("GSATPROD GSATINJE GCONPRI WELDRAW WCUTBACK GCUTBACK", "ties rates to the run's state", Stake::Decides),
    ("GECON CECON WECONINJ", "closes wells or connections at a limit", Stake::ShowsInFit),
    ("VAPPARS DRVDT DRVDTR DRSDTCON", "slows the exchange between oil and gas", Stake::Bends),
    (
        "JFUNC JFUNCR ENPTVD ENKRVD ENPCVD",
        "scales the saturation tables in a way that the output may not show",
        Stake::ShowsInFit,
    ),
    ("DIFFUSE DIFFC", "adds molecular diffusion", Stake::ShowsInFit),
    ("PLYSHEAR SHRATE", "thins the polymer by another law of shear", Stake::Bends),
];

/// What makes the run one of other equations.
const REFUSED: [(&str, &str); 4] = [
    ("THERMAL", "a balance of energy"),
    ("COMPS EOS", "a compositional fluid"),
    ("CO2STORE CO2STOR H2STORE", "a built-in model of gas in brine"),
    ("SOLVENT MISCIBLE BRINE SURFACT FOAM MICP POLYMW VAPWAT API", "a further component"),
];

fn lists(list: &str, name: &str) -> bool {
    list.split_ascii_whitespace().any(|listed| listed == name)
}

/// Of drainage or of imbibition.
pub fn is_end_point(name: &str) -> bool {
    END_POINTS.contains(&name.strip_prefix('I').unwrap_or(name))
}

fn is_cell_array(name: &str) -> bool {
    is_end_point(name) || ["FIP", "TBLK", "TVDP"].iter().any(|start| name.starts_with(start))
}

pub fn is_flag(name: &str) -> bool {
    lists(FLAGS, name)
}

pub fn is_read(name: &str) -> bool {
    lists(READ, name) || lists(NAMING, name)
}

pub fn is_rewritten(name: &str, section: Section) -> bool {
    lists(REWRITTEN, name) || (section == Section::Edit && lists(OPERATIONS, name))
}

pub fn data(name: &str) -> Data {
    match name {
        _ if lists(WITH_VARYING_DATA, name) => Data::Unknown,
        _ if is_flag(name) => Data::Nothing,
        _ if lists(WITH_ONE_RECORD, name) || name.starts_with("RPT") => Data::OneRecord,
        _ if lists(WITH_LIST, name) || lists(OPERATIONS, name) => Data::List,
        _ if is_known(name) => Data::Numbers,
        _ => Data::Unknown,
    }
}

pub fn is_known(name: &str) -> bool {
    let named = [FLAGS, READ, HOUSEKEEPING, IN_INIT, IN_RESTARTS].into_iter();
    let mut all = named.chain(LACKING.map(|(list, ..)| list)).chain(REFUSED.map(|(list, _)| list));
    all.any(|list| lists(list, name)) || is_cell_array(name)
}

/// All else there names a vector.
pub fn counts_in_summary(name: &str) -> bool {
    lists("INCLUDE SCHEDULE END ENDINC RPTONLY SUMTHIN", name)
}

/// What a keyword that a twin lacks does, and its stake; `None` if it is harmless.
pub fn doubt(name: &str, section: Section) -> Option<(&'static str, Stake)> {
    let is_own = match section {
        Section::Schedule => lists(IN_RESTARTS, name),
        _ => lists(IN_INIT, name) || is_cell_array(name) || name == "UDQ",
    };
    if is_own || [FLAGS, READ, HOUSEKEEPING].iter().any(|list| lists(list, name)) || refusal(name).is_some() {
        return None;
    }
    let lacking = LACKING.iter().find(|(list, ..)| lists(list, name));
    Some(
        lacking.map_or(("is not among the keywords known to be harmless", Stake::Bends), |&(_, what, stake)| {
            (what, stake)
        }),
    )
}

/// What a keyword brings that rules the twin out.
pub fn refusal(name: &str) -> Option<&'static str> {
    REFUSED.iter().find(|(list, _)| lists(list, name)).map(|(_, what)| *what)
}
