//! Which arrays of the INIT file and the restarts are harmless, and the assumptions that the others bring.

use graytwin_abi::{Assumption, Result, Stake};

use super::deck::is_end_point;
use super::records::{Kind, Section};
use super::remarks::Remarks;
use super::restart::Step;
use crate::source::listing;

/// Those that are read, or that only restate what is read.
const HARMLESS: &str = "SEQNUM INTEHEAD LOGIHEAD DOUBHEAD STARTSOL ENDSOL HIDDEN DLYTIM OPMEXTRA OPM_IWEL OPM_XWEL IGRP SGRP XGRP \
    ZGRP IWEL SWEL XWEL ZWEL IWLS ZWLS ICON SCON XCON ISEG RSEG ILBS ILBR ICRB IAAQ SAAQ XAAQ ICAQ SCAQ ACAQ ICAQNUM SCAQNUM \
    ACAQNUM IAQN RAQN AQUIFERA AQUIFERN IUDQ IUAD IUAP IGPH ZUDN ZUDL DUDW DUDG DUDF DUDS IACT SACT ZACT ZLACT IACN SACN \
    ZACN ZTRACER REGDIMS REGRPT PRESSURE SWAT SGAS SOIL RS RV POLYMER THRESHPR PPCW SWATINIT TEMP PBUB PDEW RSSAT RVSAT PCOW \
    PCOG POIL PWAT PGAS BO BW BG 1OVERBO 1OVERBW 1OVERBG OILKR WATKR GASKR RPORV PORV_RC TMULT_RC PRESROCC PRES_OVB PRESMIN \
    SOMAX SGMAX SWMAX SGTRAP SWHY1 SGHY1 SHMAX KRNSW_OW KRNSW_GO PCSWM_OW PCSWM_GO PADS PADMAX PORV DEPTH DX DY DZ DR DTHETA \
    TOPS PORO NTG MINPVV TABDIMS TAB CON NNC1 NNC2 ACTNUM SATNUM PVTNUM EQLNUM IMBNUM ENDNUM ROCKNUM MULTNUM FLUXNUM OPERNUM \
    PLMIXNUM ISOLNUM PINCHNUM RESVNUM HOSTNUM SWLPC SGLPC ISWLPC ISGLPC";

/// The starts of their names: fluids in place, flows, properties and convergence.
const HARMLESS_STARTS: &str = "FIP RFIP SFIP FLO FLR VEL OIL_ WAT_ GAS_ CNV PERM MULT TRAN";

fn is_harmless(name: &str) -> bool {
    HARMLESS.split_ascii_whitespace().any(|listed| listed == name)
        || HARMLESS_STARTS.split(' ').any(|start| name.starts_with(start))
        || is_end_point(name)
}

/// The arrays of a surface network.
const NETWORK: [&str; 7] = ["INODE", "IBRAN", "INOBR", "RNODE", "RBRAN", "ZNODE", "ZBRAN"];

/// `refused` names the arrays for which the case is refused anyway.
pub fn check(init: Option<Section>, steps: &[Step], refused: &[&str], remarks: &mut Remarks) -> Result<()> {
    let mut unknown = std::collections::BTreeSet::new();
    for section in init.into_iter().chain(steps.iter().map(|step| step.arrays)) {
        let mut tracers = Vec::new();
        for entry in section.entries.iter().filter(|entry| entry.name == "ZTRACER") {
            tracers.extend(section.records.words(entry)?);
        }
        let names = section
            .entries
            .iter()
            .filter(|entry| entry.count > 0 && entry.kind != Kind::Message)
            .map(|entry| &entry.name);
        unknown
            .extend(names.filter(|name| !is_harmless(name) && !tracers.contains(name) && !refused.contains(&&***name)));
    }
    if NETWORK.iter().any(|name| unknown.contains(&name.to_string())) {
        remarks.assume(
            Stake::Decides,
            "The run has a surface network (BRANPROP, NODEPROP). The twin goes without it.",
            "The gradient leaves out how tubing-head pressures follow the rates.",
            Assumption::MEASURE,
        );
    }
    unknown.retain(|name| !NETWORK.contains(&name.as_str()));
    if !unknown.is_empty() {
        remarks.assume(
            Stake::Bends,
            format!(
                "The output holds {}, not among the arrays known to be harmless. The twin goes without.",
                listing(unknown)
            ),
            "If they belong to a further part of the model, the gradient leaves that out.",
            Assumption::MEASURE,
        );
    }
    for step in steps {
        check_quantities(step, remarks)?;
    }
    steps.last().map_or(Ok(()), |last| check_actions(last, remarks))
}

/// A user-defined quantity matters only where a target takes it, and only if it is a formula.
fn check_quantities(step: &Step, remarks: &mut Remarks) -> Result<()> {
    let (quantities, uses) = (step.arrays.numbers("IUDQ")?, step.arrays.numbers("IUAD")?);
    let names = if uses.is_empty() { Vec::new() } else { step.arrays.words("ZUDN")? };
    for number in uses.chunks_exact(5).map(|used| (used[1] as usize).saturating_sub(1)) {
        if quantities.chunks_exact(3).nth(number).is_none_or(|quantity| quantity[..2] != [0.0; 2]) {
            let name = listing(names.chunks(2).nth(number).map(|name| &name[0]));
            remarks.assume(
                Stake::Decides,
                format!(
                    "A target follows the UDQ {name}. The twin holds it at the value that it had in each report step."
                ),
                "The gradient leaves out how that target responds to the controls, which the fit does not show.",
                Assumption::MEASURE,
            );
        }
    }
    Ok(())
}

fn check_actions(last: &Step, remarks: &mut Remarks) -> Result<()> {
    let (actions, names) = (last.arrays.numbers("IACT")?, last.arrays.words("ZACT")?);
    // Item 2 is one more than the times that the action has run.
    let (run, idle): (Vec<_>, Vec<_>) =
        actions.chunks_exact(9).zip(names.chunks(4)).partition(|(action, _)| action[2] > 1.0);
    let named = |actions: &[(&[f64], &[String])]| listing(actions.iter().map(|(_, name)| &name[0]));
    if !run.is_empty() {
        remarks.assume(
            Stake::Bends,
            format!(
                "The ACTIONX {} ran. The twin replays what it did, from the start of that report step.",
                named(&run)
            ),
            "The gradient leaves out that other controls would set it off at another time.",
            Assumption::MEASURE,
        );
    }
    if !idle.is_empty() {
        let what = format!("The ACTIONX {} never ran, and the twin goes without it.", named(&idle));
        remarks.assume(
            Stake::ShowsInFit,
            what,
            "The gradient holds only for changes too small to set it off.",
            Assumption::MEASURE,
        );
    }
    Ok(())
}
