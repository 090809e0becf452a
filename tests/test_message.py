import pickle

from rangevol._common.message import Message, argument, at_row, option


def test_fields_survive_joining_and_pickling():
    notes = ["set " + option("decimal"), "at " + at_row(3) + ": " + argument("window")]
    error = pickle.loads(pickle.dumps(ValueError("a.csv: " + Message("; ").join(notes))))
    assert str(error) == "a.csv: set the decimal option; at row 3: window"
    spelled = error.args[0].spelled(lambda field: f"<{field.name} {field.value}>")
    assert spelled == "a.csv: set <decimal None>; at <row 3><labels None>: <window None>"
