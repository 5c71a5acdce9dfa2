"""An MCP server whose tools Python's x402 sells. Arguments: the facilitator's URL, the payee, and "json" or "sse"."""

import socket
import sys

import uvicorn
from mcp.server.fastmcp import FastMCP
from x402 import ResourceConfig, x402ResourceServer
from x402.http import FacilitatorConfig, HTTPFacilitatorClient
from x402.mcp import create_payment_wrapper
from x402.mechanisms.evm.exact import ExactEvmServerScheme

facilitator, pay_to, form = sys.argv[1:]
seller = x402ResourceServer(HTTPFacilitatorClient(FacilitatorConfig(url=facilitator)))
seller.register("eip155:84532", ExactEvmServerScheme())
seller.initialize()
price = ResourceConfig(scheme="exact", network="eip155:84532", pay_to=pay_to, price="$0.25")
paid = create_payment_wrapper(seller, accepts=seller.build_payment_requirements(price))
server = FastMCP("seller", json_response=form == "json")


@server.tool()
async def free() -> str:
    return "for nothing"


@server.tool()
@paid
async def forecast(city: str) -> str:
    if city == "Atlantis":
        raise ValueError("No such city")
    return f"Sunny in {city}"


listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
uvicorn.Server(uvicorn.Config(server.streamable_http_app(), log_level="error")).run([listener])
