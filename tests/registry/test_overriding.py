import pytest

from registry.composing import compose
from registry.descriptions import SruDescription, SwordDescription, Z3950Description
from registry.integrity import description_of
from registry.model import RegistryError
from registry.overriding import keeping_choices, overridden


def target(description):
    return compose("a", [(("http://a.example/",), description)]).targets[0]


def test_fields_are_set_from_text_in_their_own_types():
    values = {
        "Query-Charset": " windows-1250",
        "use_attributes": "4, 21,",
        "locations": "z3950://a/b,z3950://c/b",
    }
    changed = overridden(target(Z3950Description()), values)
    assert description_of(changed) == Z3950Description(query_charset="windows-1250", use_attributes=(4, 21))
    assert changed.locations == ("z3950://a/b", "z3950://c/b")
    cleared = overridden(target(SruDescription(maximum_records=5)), {"maximum_records": ""})
    assert description_of(cleared) == SruDescription()


@pytest.mark.parametrize(
    ("values", "cause"),
    [({"profil": "snrd"}, "profil: is no field.*profile"), ({"max_upload_kilobytes": "x"}, "int")],
)
def test_a_misspelt_field_or_a_wrong_value_is_named(values, cause):
    with pytest.raises(RegistryError, match=cause):
        overridden(target(SwordDescription()), values)


def test_a_new_probe_keeps_what_a_person_chose():
    old, new = (
        SwordDescription(max_upload_kilobytes=1, profile="snrd"),
        SwordDescription(max_upload_kilobytes=2),
    )
    kept = description_of(keeping_choices(target(old), target(new)))
    assert kept == SwordDescription(max_upload_kilobytes=2, profile="snrd")
