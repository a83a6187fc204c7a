"""Turns a bend of simpleFoam into one of rhoSimpleFoam: air enters at 300 K, and the walls are at 400 K."""

from dataclasses import dataclass
from pathlib import Path

import foamcase as fc
import ubend

WALL, MOLAR_MASS, CAPACITY = 400.0, 28.96, 1005.0
VISCOSITY, PRANDTL = 1.8e-5, 0.7
SUTHERLAND = 1.458e-6, 110.4
ENTHALPY = """
functions { h { type writeObjects; libs ("libutilityFunctionObjects.so"); objects (h); writeControl writeTime; } }"""


@dataclass(frozen=True)
class Gas:
    internal_energy: bool = False
    sutherland: bool = False
    writes_enthalpy: bool = False

    def set_up(self, base: Path, bend: ubend.Bend) -> None:
        energy = "sensibleInternalEnergy" if self.internal_energy else "sensibleEnthalpy"
        transport = "sutherland" if self.sutherland else "const"
        (base / "constant/transportProperties").unlink()
        fc.write(base / "constant/thermophysicalProperties",
                 f"thermoType {{ type hePsiThermo; mixture pureMixture; specie specie; energy {energy};",
                 f"    equationOfState perfectGas; thermo hConst; transport {transport}; }}",
                 f"mixture {{ specie {{ molWeight {MOLAR_MASS}; }} thermodynamics {{ Cp {CAPACITY}; Hf 0; }}",
                 f"    transport {{ mu {VISCOSITY}; Pr {PRANDTL}; As {SUTHERLAND[0]}; Ts {SUTHERLAND[1]}; }} }}")
        fc.edit(base / "system/controlDict", "simpleFoam;", "rhoSimpleFoam;" + ENTHALPY * self.writes_enthalpy)
        heat, kinetic = ("e", "Ekp") if self.internal_energy else ("h", "K")
        convection = "".join(f"div(phi,{name}) bounded Gauss upwind;\n    " for name in (heat, kinetic))
        fc.edit(base / "system/fvSchemes", r"div\(\(nuEff", convection + "div(((rho*nuEff)")
        fc.edit(base / "system/fvSolution", r'"\(U\|k', '"(U|h|e|k')
        fc.edit(base / "system/fvSolution", "equations { U 0.9;",
                "fields { p 0.7; rho 0.3; } equations { U 0.8; h 0.8; e 0.8;")
        free, same, hot = "zeroGradient", "; value $internalField", f"fixedValue; value uniform {WALL}"
        ubend.write_field(base, bend, "p", "1 -1 -2", 1e5, free, "fixedValue" + same, free)
        ubend.write_field(base, bend, "T", "0 0 0 1", 300, "fixedValue" + same, free, hot)
        ubend.write_field(base, bend, "alphat", "1 -1 -1", 0, "calculated" + same, "calculated" + same,
                          "compressible::alphatWallFunction" + same)

    def heat_flux(self, folder: Path) -> float:
        """What enters through the patches inner and outer; in a plane, per metre of depth."""
        conductivity, gas_constant = VISCOSITY * CAPACITY / PRANDTL, 8314.47 / MOLAR_MASS
        if self.sutherland:  # with Eucken's relation
            viscosity = SUTHERLAND[0] * WALL**0.5 / (1 + SUTHERLAND[1] / WALL)
            conductivity = viscosity * (1.32 * (CAPACITY - gas_constant) + 1.77 * gas_constant)
        mesh = fc.Mesh(folder)
        temperature, eddies = (fc.Field(folder, name, mesh) for name in ("T", "alphat"))

        def through(patch: str) -> float:
            rise = WALL - temperature.inside[mesh.owner[mesh.patches[patch]]]
            return float(((conductivity + CAPACITY * eddies.on(patch)) * fc.conductances(mesh, patch) * rise).sum())

        return (through("inner") + through("outer")) / mesh.depth()
