from app.reading.series import Reading

__all__ = ["Reading"]
