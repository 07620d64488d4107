"""One made-up walk, and the files that each system would export for it."""

import numpy as np
import pandas as pd

from gaitsig.core.channels import CHANNEL_SETS, JOINT_ANGLES, PLANES

RATE_HZ, MASS_KG, FIRST_FRAME = 50, 70.0, 26
N = 100
TIME = np.arange(N) / RATE_HZ
WEIGHT_N = MASS_KG * 9.80665
EVENTS = [(0.0, "l", "heel_strike"), (0.5, "r", "heel_strike"), (0.6, "l", "toe_off")]


def walk():
    """All 60 channels, each different, at a stride a second."""
    channels = {}
    for index, name in enumerate(CHANNEL_SETS["all"]):
        cycle = (TIME + 0.5 * name.endswith("_r")).round(6) % 1
        wave = np.sin(2 * np.pi * cycle + index) + index / 100
        if name.startswith("grf"):
            size = {"vertical": 1, "anterior": -0.2, "medial": 0.05}[name.split("_")[1]]
            channels[name] = size * (cycle < 0.6)
        elif "moment" in name or "power" in name:
            channels[name] = wave
        else:
            channels[name] = 30 + 30 * wave if "knee_flexion" in name else 20 * wave
    return pd.DataFrame(channels).round(3)


WALK = walk()
LEGS = WALK[list(CHANNEL_SETS["sagittal"])]


def table(frame=LEGS, **options):
    timed = pd.concat([pd.Series(TIME, name="time"), frame], axis=1)
    return timed.to_csv(index=False, lineterminator="\n", **options)


def opensim(knee_sign=-1, scale=1.0, in_degrees="yes"):
    columns = {"pelvis_tx": TIME, "pelvis_tilt": 5 * scale + 0 * TIME}
    for side in "rl":
        for theirs, ours, sign in [
            ("hip_flexion", "hip_flexion", 1),
            ("hip_adduction", "hip_abduction", -1),
            ("hip_rotation", "hip_rotation", -1),
            ("knee_angle", "knee_flexion", knee_sign),
            ("ankle_angle", "ankle_dorsiflexion", 1),
        ]:
            columns[f"{theirs}_{side}"] = WALK[f"{ours}_{side}"] * sign * scale
    header = f"walk\nversion=1\nnRows={N}\nnColumns=13\ninDegrees={in_degrees}\nendheader\n"
    return header + table(pd.DataFrame(columns), sep="\t")


def markers_mm():
    """The walker faces -Y on a treadmill, with Z up, so their left is +X."""
    spots = {"LHEE": (100, 100), "LTOE": (100, -100), "RHEE": (-100, 100), "RTOE": (-100, -100)}
    return {n: np.tile([x, y, 50.0], (N, 1)) + TIME[:, None] for n, (x, y) in spots.items()}


def reaction_n(side):
    forward, medial, up = (WALK[f"grf_{a}_{side}"] for a in ("anterior", "medial", "vertical"))
    return np.column_stack([medial * (1 if side == "r" else -1), -forward, up]) * WEIGHT_N


def plug_in_gait():
    """Name: (values, unit). Its Y and Z are adduction (inversion) and internal rotation."""
    outputs = {}
    for side in "lr":
        for joint, stems in JOINT_ANGLES.items():
            name = side.upper() + joint.title()
            signs = [1, 1 if joint == "ankle" else -1, -1]
            angles = WALK[[f"{stem}_{side}" for stem in stems]].to_numpy()
            moments, powers = (
                WALK[[f"{joint}_{kind}_{plane}_{side}" for plane in PLANES]].to_numpy()
                for kind in ("moment", "power")
            )
            outputs[f"{name}Angles"] = (angles * signs, "deg")
            outputs[f"{name}Moment"] = (moments * 1000, "N.mm/kg")
            outputs[f"{name}Power"] = (powers, "W/kg")
    return outputs


def _rows(values, delimiter=","):
    return "".join(delimiter.join(f"{v:.7g}" for v in row) + "\n" for row in values)


def _vicon_section(title, items, repeats=1):
    frames = np.repeat(np.arange(N) + FIRST_FRAME, repeats)
    values = np.repeat(np.hstack([values for _, _, _, values in items]), repeats, axis=0)
    return (
        f"{title}\n{RATE_HZ * repeats}\n"
        + f",,{',,,'.join(name for name, *_ in items)},,\n"
        + f"Frame,Sub Frame,{','.join(axes for _, axes, *_ in items)}\n"
        + f",,{','.join(unit for _, _, unit, _ in items for _ in 'xyz')}\n"
        + _rows(np.column_stack([frames, np.arange(len(frames)) % repeats, values]))
        + "\n"
    )


def vicon():
    events = "".join(
        f"Ada,{'Left' if side == 'l' else 'Right'},"
        f"Foot {'Strike' if kind == 'heel_strike' else 'Off'},{time + 0.5},\n"
        for time, side, kind in EVENTS
    )
    devices = []
    for side, x in (("r", -100), ("l", 100)):
        devices.append((f"Belt {side} - Force", "Fx,Fy,Fz", "N", -reaction_n(side)))
        devices.append((f"Belt {side} - CoP", "Cx,Cy,Cz", "mm", np.tile([x, 0, 0], (N, 1))))
    outputs = [(f"Ada:{name}", "X,Y,Z", unit, v) for name, (v, unit) in plug_in_gait().items()]
    markers = [(f"Ada:{name}", "X,Y,Z", "mm", v) for name, v in markers_mm().items()]
    return (
        f"Events\n{RATE_HZ}\nSubject,Context,Name,Time (s),Description\n{events}\n"
        + _vicon_section("Devices", devices)
        + _vicon_section("Model Outputs", outputs)
        + _vicon_section("Trajectories", markers)
    )


def write_c3d(path):
    import ezc3d

    c3d = ezc3d.c3d()
    points = markers_mm() | {name: values for name, (values, _) in plug_in_gait().items()}
    point, analog = c3d["parameters"]["POINT"], c3d["parameters"]["ANALOG"]
    point["RATE"]["value"] = analog["RATE"]["value"] = [RATE_HZ]
    point["UNITS"]["value"] = ["mm"]
    point["LABELS"]["value"] = [f"Ada:{name}" for name in points]
    c3d["data"]["points"] = np.array(list(points.values())).transpose(2, 0, 1)
    c3d["header"]["points"]["first_frame"] = FIRST_FRAME - 1
    # Each plate lies under one foot, with its axes along the laboratory's and no moment.
    channels = [np.hstack([reaction_n(side), np.zeros((N, 3))]) for side in "lr"]
    analog["LABELS"]["value"] = [f"{k}{a}{n}" for n in "12" for k in "FM" for a in "xyz"]
    c3d["data"]["analogs"] = np.hstack(channels).T[None]
    corners = np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]]).T * 90.0
    for name, value in {
        "USED": [2],
        "TYPE": [2, 2],
        "CORNERS": np.dstack([corners + np.array([[x], [0], [0]]) for x in (100, -100)]),
        "ORIGIN": np.zeros((3, 2)),
        "CHANNEL": np.arange(1.0, 13).reshape(2, 6).T,
    }.items():
        c3d.add_parameter("FORCE_PLATFORM", name, value)
    for name in ("USED", "TYPE", "CHANNEL"):
        whole = c3d["parameters"]["FORCE_PLATFORM"][name]
        whole.update(type=ezc3d.ezc3d.INT, value=np.asarray(whole["value"], int))
    c3d.add_parameter("PROCESSING", "Bodymass", [MASS_KG])
    for time, side, kind in EVENTS:
        label = "Foot Strike" if kind == "heel_strike" else "Foot Off"
        c3d.add_event([0, time + 0.5], "Left" if side == "l" else "Right", label)
    c3d.write(str(path))


def trc():
    markers = markers_mm()
    return (
        "PathFileType\t4\t(X/Y/Z)\twalk.trc\n"
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\n"
        f"{RATE_HZ}\t{RATE_HZ}\t{N}\t4\tmm\n"
        + "\t".join(["Frame#", "Time", *(f"{name}\t\t" for name in markers)])
        + "\n\t\t"
        + "\t".join(f"{axis}{n}" for n in "1234" for axis in "XYZ")
        + "\n\n"
        + _rows(np.column_stack([np.arange(N) + 1, TIME, *markers.values()]), "\t")
    )


def noraxon():
    names = {
        name: f"{name[-1].upper()}T {name[:-2].replace('_', ' ').title()} (deg)" for name in LEGS
    }
    frame = LEGS.rename(columns=names)
    frame.insert(0, "Activity", "Walk, slow")
    frame.insert(1, "Marker", ["1", "turn", *[""] * (N - 2)])
    return f'type,name,frequency,count\nrecord,"Ada Example",{RATE_HZ},{N}\n\n{table(frame)}'


def visual3d():
    columns = [("MASS", "METRIC", "X", [MASS_KG]), ("TIME", "FRAME_NUMBERS", "0", TIME + 0.5)]
    columns += [("LHS", "EVENT_LABEL", "X", [0.5, 1.5]), ("FP1", "FORCE", "Z", np.arange(2 * N))]
    for name in LEGS:
        label = f"{name[-1].upper()}_{name.split('_')[0].title()}_Angle"
        columns.append((label, "LINK_MODEL_BASED", "X", LEGS[name] * (-1 if "knee" in name else 1)))
    names, kinds, axes, values = zip(*columns, strict=True)
    header = [["C:\\lab\\walk.c3d"] * len(names), names, kinds, ["ORIGINAL"] * len(names)]
    body = pd.DataFrame(dict(enumerate(map(pd.Series, values)))).rename(index=lambda row: row + 1)
    return (
        "".join("\t" + "\t".join(row) + "\n" for row in header)
        + "\t".join(["ITEM", *axes])
        + "\n"
        + body.to_csv(sep="\t", header=False, lineterminator="\n")
    )


TEXT_FORMATS = {
    "table": table,
    "opensim": opensim,
    "trc": trc,
    "vicon": vicon,
    "noraxon": noraxon,
    "visual3d": visual3d,
}
