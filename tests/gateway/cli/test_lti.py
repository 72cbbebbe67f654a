def test_a_platform_is_added_listed_and_removed(lodegate):
    added = lodegate(
        *("lti", "add", "Campus", "--issuer", "https://campus.example", "--client-id", "7"),
        *("--authorization-url", "https://campus.example/auth", "--keys-url", "https://campus.example/keys"),
    )
    identifier = added.stdout.strip()
    assert lodegate("lti", "list").stdout.split()[5:9] == [
        identifier,
        "Campus",
        "https://campus.example",
        "7",
    ]
    assert lodegate("lti", "remove", identifier).returncode == 0
    again = lodegate("lti", "remove", identifier)
    assert (again.returncode, "There is no platform" in again.stderr) == (1, True)


def test_an_invitation_is_an_address_of_the_gateway(lodegate):
    invited = lodegate("lti", "invite", "--public-url", "https://gateway.example")
    assert invited.stdout.startswith("https://gateway.example/lti/register/")
