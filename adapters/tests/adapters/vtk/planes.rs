//! A flat mesh in each plane of the coordinates.

use super::*;

#[test]
fn a_plane_keeps_right_handed_axes_and_tells_its_normal_and_its_points() {
    let rows = [("0 0 0 2 0 0 0 1 0", None, [1.0, 2.0]), ("0 0 0 0 2 0 0 0 1", Some("x"), [2.0, 3.0])];
    for (points, normal, vector) in rows.into_iter().chain([("0 0 0 0 0 2 1 0 0", Some("y"), [3.0, 1.0])]) {
        let text = format!(
            "# vtk DataFile Version 2.0\nflat\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 3 double\n{points}\nCELLS 1 4\n\
             3 0 1 2\nCELL_TYPES 1\n5\nCELL_DATA 1\nFIELD FieldData 2\nU 3 1 double\n1 2 3\nV 2 1 double\n{} {}\n",
            f64::min(vector[0], vector[1]),
            f64::max(vector[0], vector[1]),
        );
        let solution = Folder::new().with("flat.vtk", text).read("{}");
        assert_eq!(polygons(&solution).points, [[0.0, 0.0], [2.0, 0.0], [0.0, 1.0]]);
        assert_eq!([frames(&solution, "U"), frames(&solution, "V")], [[vector]; 2]);
        let setting = |key: &str| solution.settings.get(key).map(String::as_str);
        assert_eq!((setting("mesh/normal"), setting("mesh/points")), (normal, Some("3")));
    }
}
