"""The model viewer: a dock panel for stepping through slices and drawing sections."""
