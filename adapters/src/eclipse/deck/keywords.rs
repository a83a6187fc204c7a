//! What is known of each keyword: that it is harmless, or what it puts at stake.

use graytwin_abi::Stake;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Section {
    #[default]
    Setup,
    Summary,
    Schedule,
}

impl Section {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "RUNSPEC" | "GRID" | "EDIT" | "PROPS" | "REGIONS" | "SOLUTION" => Some(Self::Setup),
            "SUMMARY" => Some(Self::Summary),
            "SCHEDULE" => Some(Self::Schedule),
            _ => None,
        }
    }
}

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

/// Those whose records a writer needs too.
const REWRITTEN: &str = "WCONPROD WCONINJE WCONHIST WCONINJH WELTARG GCONINJE GDFILE IMPORT";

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

fn is_cell_array(name: &str) -> bool {
    let is_end_point = |name: &str| END_POINTS.contains(&name);
    is_end_point(name)
        || name.strip_prefix('I').is_some_and(is_end_point)
        || ["FIP", "TBLK", "TVDP"].iter().any(|start| name.starts_with(start))
}

pub fn is_flag(name: &str) -> bool {
    lists(FLAGS, name)
}

pub fn is_read(name: &str) -> bool {
    lists(READ, name)
}

pub fn is_rewritten(name: &str) -> bool {
    lists(REWRITTEN, name)
}

/// Whether a record must follow, so that a lone word after it is data. RPTRST and the like often have such lines.
pub fn has_record(name: &str) -> bool {
    !is_flag(name) && (is_read(name) || lists(IN_RESTARTS, name) || name.starts_with("RPT") || name == "OUTSOL")
}

pub fn is_known(name: &str) -> bool {
    [FLAGS, READ, HOUSEKEEPING, IN_INIT, IN_RESTARTS].iter().any(|list| lists(list, name)) || is_cell_array(name)
}

/// All else there names a vector.
pub fn counts_in_summary(name: &str) -> bool {
    lists("INCLUDE SCHEDULE END ENDINC SKIP SKIP100", name)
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
