import httpx
import pytest
from starlette.requests import HTTPConnection

from ergatic.service.listening import access_for
from ergatic.service.web.refusals import Refusal


@pytest.fixture
def stranger(guarded):
    with httpx.Client(base_url=guarded.url, trust_env=False, timeout=120) as client:
        yield client


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example", "127.0.0.1.other.example", "a@localhost"])
def test_another_name_for_this_machine_is_refused(service, host):
    for path in ("", "api/health", "api/plan"):
        response = service.http.get(path, headers={"Host": host})
        assert (response.status_code, "Host" in response.text) == (400, True)


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9000", "[::1]:8000"])
def test_loopback_is_known_on_any_port_as_through_a_tunnel(service, host):
    assert service.http.get("api/plan", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


@pytest.mark.parametrize("origin", ["https://other.example", "null", "", "http://127.0.0.1:1", "http://["])
def test_another_page_cannot_drive_it(service, origin):
    for route in ("api/runs", "api/plan"):
        response = service.http.post(route, headers={"Origin": origin})
        assert (response.status_code, "Origin" in response.text) == (403, True)
    assert not service.get("status")["recalibration"]["running"]


def test_another_site_may_link_to_it_but_not_embed_it(service):
    def fetched(mode):
        headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": mode}
        return service.http.get("api/runs/latest/report.html", headers=headers)

    assert fetched("no-cors").status_code == 403
    assert "frame-ancestors 'none'" in fetched("navigate").raise_for_status().headers["content-security-policy"]


def test_the_page_allows_only_its_own_files(service):
    policy = service.http.get("").headers["content-security-policy"]
    assert policy.startswith("default-src 'none'; script-src 'self'; style-src 'self';")


def test_all_but_health_and_the_bare_page_needs_the_token(guarded, stranger):
    document = guarded.http.get("openapi.json").json()
    assert document["security"] == [{"token": []}]
    routes = [(method, path) for path, methods in document["paths"].items() for method in methods]
    for method, path in [*routes, ("get", "/openapi.json"), ("get", "/api/unknown")]:
        for headers in ({}, {"Authorization": "Bearer open"}, {"Authorization": b"Bearer \xe9"}):
            response = stranger.request(method, path.format(id="latest"), headers=headers)
            assert response.status_code == (200 if path == "/api/health" else 401), path
    assert stranger.get("api/plan").headers["www-authenticate"] == "Bearer"
    assert "Made up" not in stranger.get("").raise_for_status().text
    assert not stranger.cookies


def test_the_cookie_opens_reports_and_nothing_else(stranger):
    cookie = stranger.get("api/status", headers={"Authorization": "Bearer open sesame"}).headers["set-cookie"]
    assert "HttpOnly; SameSite=Strict" in cookie
    assert "sesame" not in cookie
    assert stranger.get("api/runs/latest/report.html").status_code == 200
    assert stranger.get("api/plan").status_code == stranger.post("api/runs").status_code == 401


def test_a_named_host_works_through_a_proxy_that_keeps_or_rewrites_host(guarded):
    origin = {"Origin": "https://plan.example.org"}
    for headers in (origin, origin | {"Host": "plan.example.org"}):
        assert guarded.http.post("api/plan", headers=headers).status_code == 200
    assert guarded.http.get("api/plan", headers={"Host": "other.example"}).status_code == 400


def test_an_address_is_known_only_with_a_token():
    request = HTTPConnection({"type": "http", "path": "/", "headers": [(b"host", b"192.0.2.7:8000")]})
    access_for("0.0.0.0", [], "secret").check(request)
    with pytest.raises(Refusal, match="Host"):
        access_for("127.0.0.1", [], None).check(request)


def test_no_child_is_given_the_token(guarded):
    workers = guarded.wait(lambda: guarded.processes("ergatic.processes.workers"))
    assert not any("ERGATIC_TOKEN" in worker.environ() for worker in workers)
