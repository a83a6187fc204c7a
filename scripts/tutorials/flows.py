"""The distinct flows among OpenFOAM's steady tutorials, and what is particular to each."""

from typing import NamedTuple


class Flow(NamedTuple):
    tutorials: str  # a pattern of the paths of those that share this flow; the first is solved
    objective: str = "total-pressure-loss"
    walls: str = ".*"  # a pattern of those that the objective and the bump are on
    levels: int = 0  # by so many snappyHexMesh refines less
    step: float = 1  # a factor on the difference's step
    setup: str = ""  # runs ahead of Allrun, with the tutorial's folder in $TUTORIAL


PLATE = 'cp -r "$TUTORIAL"/../%s/. .; sed s/GRADING/%d/ system/blockMeshDict.template > system/blockMeshDict'
WING = """cp -r "$TUTORIAL"/../*snappyHexMesh ..; cd ../*snappyHexMesh; mkdir -p constant/triSurface
cp "$FOAM_TUTORIALS"/resources/geometry/wing_5degrees.obj.gz constant/triSurface; blockMesh; snappyHexMesh -overwrite
cd -; extrudeMesh; createPatch -overwrite; restore0Dir; exit"""

FLOWS = {
    "rotatingCylinders": Flow("rotatingCylinders", "moment", "innerWall"),
    "mixerVessel2D": Flow("mixerVessel2D", "moment", "rotor"),
    "pitzDaily": Flow("pitzDaily(_fused)?$"),
    "pitzDailyExptInlet": Flow("pitzDailyExptInlet"),
    "simpleCar": Flow("simpleCar", "force", "body"),
    "hotRoom": Flow("hotRoom", "heat-flux", "floor"),
    "windAroundBuildings": Flow("windAroundBuildings", "force", "buildings", levels=2),
    "motorBike": Flow("simpleFoam/motorBike", "force", "motorBike.*", levels=2),
    "iglooWithFridges": Flow("iglooWithFridges", "heat-flux", "twoFridge.*"),
    "angledDuct": Flow("angledDuct/", setup='cp -r "$TUTORIAL"/../common ..'),
    "squareBend": Flow("simpleFoam/squareBend"),
    "airFoil2D": Flow("airFoil2D", "force"),
    "fork": Flow("fork-uneven"),
    "box-laminar": Flow("laminar/1_Inlet_2_Outlet/"),
    "box-SA": Flow("turbulent/1_Inlet_2_Outlet/"),
    "box-3D": Flow("3DBox"),
    "sbend-laminar": Flow("sbend/laminar"),
    "sbend-SA-0.3": Flow("sbend/.*/op1"),
    "sbend-SA-3.95": Flow("sbend/.*(singlePoint|BFGS-[oc]|nutSqr|powerDissipation|SA/primalAdjoint)"),
    "sbend-SA-4.95": Flow("sbend/.*/op2"),
    # The usual step crosses jumps of the solver's wall distance, where a cell's nearest face changes.
    "sbend-SST": Flow("sbend/turbulent/kOmegaSST", step=1e-3),
    "naca0012-laminar": Flow("naca0012/laminar", "force"),
    "naca0012-SA": Flow("naca0012/turbulent", "force"),
    "naca0012-SST": Flow("naca0012/kOmegaSST", "force"),
    "wingMotion2D": Flow("wingMotion2D", "force", levels=1, setup=WING),
    "T3A": Flow("T3A", "force", "plate"),
    "backwardFacingStep2D": Flow("backwardFacingStep2D"),
    "flatPlate-kEpsilon": Flow("turbulentFlatPlate", "force", "bottomWall", setup=PLATE % ("kEpsilon", 300)),
    "flatPlate-SST": Flow("turbulentFlatPlate", "force", "bottomWall", setup=PLATE % ("kOmegaSST", 2200)),
    "motorBike-SA": Flow("adjointOptimisationFoam/.*/motorBike", "force", "motorBike.*", levels=2),
    "squareBend-gas": Flow("rhoSimpleFoam/squareBend$"),
    "squareBend-liquid": Flow("squareBendLiq$"),
    "squareBend-non-Newtonian": Flow("squareBendLiqNoNewtonian"),
    "angledDuct-gas": Flow("angledDuctExplicitFixedCoeff"),
    "aerofoilNACA0012": Flow("aerofoilNACA0012", "force"),
}

LEFT_OUT = {
    "multiPoint": "two of the S-bend's flows in one run",
    "highRe": "its wall function is idle, so that it is sbend-SA-3.95 to four digits",
    "Dual_Bottleneck": "simpleFoam diverges on the coarsened mesh",
    "bump2D": "its mesh is made by C++ in the case",
    "pipeCyclic": "AMI, and its inlet is C++ in the case",
    "implicitAMI": "AMI",
    "injectorPipe": "not tried",
    "rotorDisk|turbineSiting": "an actuator disk",
    "straightDuctImplicit": "conda's OpenFOAM has no foamyHexMesh",
}
