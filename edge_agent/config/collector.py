"""The config file of the collector."""

from pathlib import Path

from pydantic import ConfigDict, Field, SecretStr, ValidationInfo, field_validator

from edge_agent.config.mqtt import MqttSettings
from edge_agent.config.notifications import NotificationSettings
from edge_agent.config.section import Section
from edge_agent.config.web import CollectorWebSettings

POSTGRES = ("postgresql://", "postgres://")
_NAME = r"^[A-Za-z0-9_-]{1,64}$"


class CollectorConfig(Section):
    """`name` is this collector's session at the broker. Collectors of one `group` share the records.

    Unless `prune` is set, it is on, except in a database that came from release 0.1 with records in it.
    """

    model_config = ConfigDict(validate_default=True)

    name: str = Field(default="collector-1", pattern=_NAME)
    group: str = Field(default="collectors", pattern=_NAME)
    database: SecretStr = SecretStr("fleet.db")  # A URL may hold a password.
    prune: bool | None = None
    pack_after_days: int | None = Field(default=None, ge=7, le=3650)
    web: CollectorWebSettings = CollectorWebSettings()
    notifications: NotificationSettings = NotificationSettings()
    mqtt: MqttSettings

    @field_validator("database")
    @classmethod
    def _is_a_file_or_postgres(cls, database: SecretStr, info: ValidationInfo) -> SecretStr:
        text = database.get_secret_value()
        if text.startswith(POSTGRES):
            return database
        if "://" in text or not text:
            raise ValueError("Give the path of a SQLite file, or a postgresql:// URL.")
        return SecretStr(str((info.context or {}).get("folder", Path()) / text))
