"""Paged lists: a flat array, with the total and the next page in headers."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session


@dataclass
class Pager:
    request: Request
    response: Response
    limit: Annotated[int, Query(ge=1, le=1000, description="Items in this page.")] = 100
    offset: Annotated[int, Query(ge=0, lt=2**63, description="Items to skip.")] = 0

    def fetch(self, session: Session, query: Select[Any]) -> list[Any]:
        """One page of an ordered query. Sets `X-Total-Count`, and `Link` if more follow."""
        total = session.execute(
            select(func.count()).select_from(query.order_by(None).subquery())
        ).scalar_one()
        self.response.headers["X-Total-Count"] = str(total)
        if self.offset + self.limit < total:
            url = self.request.url.include_query_params(offset=self.offset + self.limit)
            self.response.headers["Link"] = f'<{url.path}?{url.query}>; rel="next"'
        if self.offset >= total:
            return []
        return list(session.scalars(query.limit(self.limit).offset(self.offset)))


Page = Annotated[Pager, Depends()]
