<?xml version="1.0" encoding="UTF-8"?>
<OpenSearchDescription xmlns="http://a9.com/-/spec/opensearch/1.1/">
  <ShortName>{{ site.name[:16] }}</ShortName>
  <Description>{{ _("One search across many repositories of learning resources.") }}</Description>
  <Url type="text/html" template="{{ view.base_url }}/?q={searchTerms}&amp;page={startPage?}"/>
  <Url type="application/json" indexOffset="0" template="{{ view.base_url }}/api/search?q={searchTerms}&amp;start={startIndex}&amp;limit={count}"/>
  <Url type="application/opensearchdescription+xml" rel="self" template="{{ view.base_url }}/opensearch.xml"/>
  <Image type="image/svg+xml">{{ view.base_url }}/static/icon.svg</Image>
  <InputEncoding>UTF-8</InputEncoding>
</OpenSearchDescription>
